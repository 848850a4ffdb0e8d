"""Example data that load offline, and a simulator of surveys whose true values are known."""

from .bundled import load_eusilc, load_vietnam
from .simulator import SurveySimulator

__all__ = ["SurveySimulator", "load_eusilc", "load_vietnam"]

"""Tables and plots of plain pandas objects. Nothing here knows an estimator."""

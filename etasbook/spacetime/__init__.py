"""Space-time ETAS models.

`model`, `forecasts` and `evaluation` fit the Bayesian model of Ebrahimian et al. (2022), forecast
with it and test the forecasts. `calibration` fits the model of Li et al. (2024) to whole catalogs.
Both rest on `geometry` and `kernels`.
"""

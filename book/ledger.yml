# The numbered figures and tables of the replicated papers, under titles of our own.
# Pages enter the rows (etasbook.teaching.lesson). `schematic` names items that a page without code covers.
naylor:
  name: Naylor et al. (2023)
  about: >-
    {cite:t}`naylor2023` fit the temporal model by a binned, linearized Bayesian method. Their lessons hold: a quiet
    catalog says little about triggering, history must be kept, and missed aftershocks bias the fit. Our version of
    their method matches a fit made with their own software. Its intervals are too narrow, which the paper does not
    report. We do not reproduce the size of the contrast in their Fig 6, and do not know why.
  items:
    Fig 1: Priors
    Fig 2: Triggering functions under the priors
    Fig 3: The iteration
    Fig 4: A quiet and a seeded catalog
    Fig 5: Posteriors from four starting points
    Fig 6: Triggering functions under the posteriors
    Fig 7: Ten quiet catalogs
    Fig 8: Ten seeded catalogs
    Fig 9: Posteriors of the twenty catalogs
    Fig 10: Run time against catalog size
    Fig 11: Cropping and conditioning on history
    Fig 12: A complete and a censored catalog
    Fig 13: Posteriors with and without censoring
    Fig 14: Triggering functions with and without censoring
    Table 1: The three parts of the surrogate likelihood
    Table 2: Settings of a fit
    Table 3: True and starting values
kamranzad:
  name: Kamranzad et al. (2024)
  about: >-
    {cite:t}`kamranzad2024` correct the temporal model for short-term incompleteness. The correction works, and their
    Table 2 replicates in full. We find no dependence of the best fit on the mesh, and no sign that mixed mainshocks beat
    three M6. The cropped rows of Table 3 match a fit without the correction. On real sequences the correction's gain in
    WAIC has the published sign, but is within two standard errors of zero at Amatrice and Ridgecrest.
  items:
    Fig 1: Time bins around a mainshock
    Fig 2: Posteriors on five meshes
    Fig 3: Censored catalogs for four mainshocks
    Fig 4: Standard and censored posteriors
    Fig 5: Triggering functions after an M7
    Fig 6: True, apparent and fitted intensities
    Fig 7: Five run-in periods
    Fig 8: Posteriors by run-in period
    Fig 9: Four designs for separating K from alpha
    Fig 10: Wrong incompleteness parameters
    Fig 11: Three real sequences
    Fig 12: G and H of the real sequences
    Fig 13: b-values of the real sequences
    Fig 14: Posteriors of the real sequences
    Fig 15: Triggering functions of the real sequences
    Fig A1: Pairs of parameters
    Fig A2: Iterations, standard model on complete data
    Fig A3: Iterations, standard model on censored data
    Fig A4: Iterations, censored model
    Table 1: Cost of each mesh
    Table 2: Estimates for four mainshocks
    Table 3: Estimates by run-in period
    Table 4: WAIC of the real sequences
    Table A1: Symbols
  schematic:
    Table A1: [notation, "the notation page lists the book's symbols"]
ebrahimian:
  name: Ebrahimian et al. (2022)
  about: >-
    {cite:t}`ebrahimian2022` make Bayesian space-time forecasts of the Kermanshah sequence. We use
    their catalog, and details from their program {cite:p}`ebrahimian-program`. The posteriors hold,
    but for a $c$ that is a little low, and so do the comparisons between their five variants. The
    forecasts do not. The fitted models are supercritical, where the paper calls them subcritical,
    and its thinning steps suppress the cascades that would show it. Even with those steps our
    numbers are higher, most of all in the upper percentiles, and we have not found why.
  items:
    Fig 1: Map of the sequence
    Fig 2: Magnitudes and daily counts, Phase 1
    Fig 3: Three estimates of completeness
    Fig 4: Correlations between parameters
    Fig 5: Forecast maps and tests
    Fig 6: Shifting the time origin
    Fig 7: Magnitudes and daily counts, Phase 3
    Fig 8: Parameters through time
    Fig 9: N- and S-tests through time
    Fig 10: Three levels of approximation
    Fig 11: Ingredients of the likelihood
    Table 1: Posteriors in five windows
    Table 2: Tests of five variants in five windows
  schematic:
    Fig 10: [space-time-recovery, "a table sets out the Proposed, Semi-Fast and Fast methods"]
    Fig 11: [space-time, "the chapter builds the likelihood term by term"]
li:
  name: Li et al. (2024)
  about: >-
    {cite:t}`li2024` measure and correct the biases of the branching ratio. Their account of the biases holds: the
    apparent ratio is flat up to the smallest fertile magnitude and falls beyond it, by much less than an older formula
    says. Their tables are consistent with each other, but for one likely misprint. We cannot get their catalogs, and on
    ours no table agrees in full. Where a sweep shows no plateau, the corrected ratio depends on a limit that the fit must
    choose. The likelihood rejects their smallest fertile magnitude of about 4 for California. Their Fig 4 is not a
    boundary effect in our simulations; a mix of two units for one exponent reproduces it, but that is a conjecture.
  items:
    Fig 1: From the true to the apparent branching ratio
    Fig 2: Apparent branching ratio against cut-off magnitude
    Fig 3: The censorship correction
    Fig 4: The boundary and finite-size correction
    Fig S1: The California catalog
    Fig S2: The New Zealand catalog
    Fig S3: The Sichuan-Yunnan catalog
    Table 1: Censorship fits, from the parameters
    Table 2: Censorship fits, from counting triggered events
    Table 3: Boundary corrections
    Table S1: The three catalogs
    Table S2: Calibrated parameters

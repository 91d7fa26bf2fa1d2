title: Predicting lows and highs with regressors and classifiers
paper: >-
  Gadaleta, Facchinetti, Grisan and Rossi, Prediction of Adverse Glycemic Events from Continuous Glucose Monitoring
  Signal (2018)
caveats:
  - The paper's static models are leave_one_out here. It files linear_fit and arima_rolling under dynamic, as we do.
  - It interpolates gaps with a spline and scores whole records. Here only measured readings of the test period count.
  - It does not say how early a predicted event may be. We allow the horizon.
  - Event scores are worked out per person and then averaged, as in the paper; `metrics/events.json` pools the counts instead.
  - The text gives no values for most of its figures, so those have no published columns.
  - >-
    It does not mention balancing. We infer that its static classifiers learnt from equal classes, and its dynamic ones did
    not: the static ones catch nearly every low with little precision, and are the less accurate. Each claim on a static
    classifier is therefore judged both with and without balancing. The claim on accuracy takes its verdict from unbalanced
    ones, since balancing was inferred from that very result.
  - >-
    ols_shifted is our control for the SVM's early warnings: linear regression that calls a high once its forecast is within
    `shift` mg/dL of the limit. The table `search_shift` is how the shift was chosen.
  - It names no grids, so ours surround its choices. Every other table keeps its Table II, whatever the searches find here.

settings: {impute: spline, window: 5, buffer: 400}

models:
  naive: {}
  linear_fit: {}
  arima_rolling: {order: [2, 0, 0], window: 400}
  arima: {max_rows: 1000000}
  ols: {refit_every: 1}
  ols_shifted: {kind: ols, shift: 15}
  bayesian_ridge: {prior: 1.0e-6, refit_every: 1}
  svr: {kernel: rbf, scaling: none, last_step_only: true, c: 125, gamma: 6.4e-5, max_rows: null}
  adaboost: {trees: 50, learning_rate: 1.0, balance: 1}
  tree_classifier: {balance: 1}
  lda: {balance: 1}
  naive_bayes: {balance: 1}
  qda: {balance: 1}
  forest_classifier: {trees: 10, balance: 1}
  svm_classifier: {c: 100000, gamma: 1.0e-7, max_rows: null, balance: 1}
  knn_classifier: {neighbours: 10, balance: 1}

comparisons:
  rolling: {models: [naive, linear_fit, arima_rolling], vary: {protocol: [dynamic]}}
  regressors: {models: [ols, bayesian_ridge, svr], vary: {protocol: [leave_one_out, dynamic]}}
  classifiers:
    models: &classifiers [adaboost, tree_classifier, lda, naive_bayes, qda, forest_classifier, svm_classifier, knn_classifier]
    vary: &static {protocol: [leave_one_out]}
  dynamic_classifiers: {models: *classifiers, vary: &dynamic {protocol: [dynamic], balance: [0]}}
  specialised: {models: *classifiers, vary: {<<: *static, event: &events [severe_low, low, high, severe_high]}}
  dynamic_specialised: {models: *classifiers, vary: {<<: *dynamic, event: *events}}
  unbalanced: {models: *classifiers, vary: &unbalanced {<<: *static, balance: [0]}}
  unbalanced_specialised: {models: &best [svm_classifier, lda, knn_classifier], vary: {<<: *unbalanced, event: [high]}}
  control: {models: [ols_shifted], vary: *static}
  balance: {models: [lda, qda, tree_classifier, knn_classifier], vary: {<<: *static, event: [low], balance: [0, 1]}}
  horizons: {models: [ols, svr], vary: {protocol: [leave_one_out, dynamic], horizon: [1, 3, 6, 9, 12]}}
  buffers: {models: [ols, svr], vary: {protocol: [dynamic], buffer: [50, 100, 200, 400, 800]}}
  search_window: {models: [ols], vary: {<<: [*static, &validation {exam.period: [validation]}], window: [2, 3, 5, 8, 12]}}
  search_svr: {models: [svr], vary: {<<: [*static, *validation], c: [25, 125, 625], gamma: [1.28e-5, 6.4e-5, 3.2e-4]}}
  search_svm:
    {models: [svm_classifier], vary: {<<: [*static, *validation], c: [10000, 100000, 1000000], gamma: [1.0e-8, 1.0e-7, 1.0e-6]}}
  search_shift: {models: [ols_shifted], vary: {<<: [*static, *validation], shift: [0, 5, 10, 15, 20, 25]}}
  search_shift_svm: {models: [svm_classifier], vary: {<<: [*static, *validation], event: [high]}}
  search_knn: {models: [knn_classifier], vary: {<<: [*static, *validation], neighbours: [3, 5, 10]}}
  search_arima:
    models: [arima]
    vary:
      <<: *validation
      order: [[0, 0, 0], [0, 0, 1], [0, 0, 2], [0, 1, 0], [0, 1, 1], [0, 1, 2], [0, 2, 0], [0, 2, 1], [0, 2, 2],
              [1, 0, 0], [1, 0, 1], [1, 0, 2], [1, 1, 0], [1, 1, 1], [1, 1, 2], [1, 2, 0], [1, 2, 1], [1, 2, 2],
              [2, 0, 0], [2, 0, 1], [2, 0, 2], [2, 1, 0], [2, 1, 1], [2, 1, 2], [2, 2, 0], [2, 2, 1], [2, 2, 2]]

quick:
  settings: {data: {last_days: 21}, groups: 2, refit_every: 288}
  models:
    svr: {max_rows: 1000}
    adaboost: {max_rows: 5000}
    svm_classifier: {max_rows: 1500}
  comparisons:
    specialised: &fewer {models: [lda, svm_classifier, knn_classifier], vary: {event: [low, high]}}
    dynamic_specialised: *fewer
    buffers: {vary: {buffer: [100, 200, 400, 800]}}
    search_arima: {vary: {order: [[1, 0, 0], [2, 0, 0], [2, 1, 0]]}}

claims:
  static_regressors_better:
    says: Over all events, a static regressor's F-measure is no more than 0.02 under that of its dynamic form
    <<: &protocols
      {comparisons: [regressors, classifiers, dynamic_classifiers], score: f_measure,
       of: {protocol: [leave_one_out]}, than: {protocol: [dynamic]}, above: -0.02}
    where: {kind: [all], model: [ols, bayesian_ridge, svr]}
  static_classifiers_better:
    says: The same is true of the paper's three best classifiers (the SVM, LDA and kNN)
    <<: *protocols
    where: {kind: [all], model: *best}
    also: {without balancing: {comparisons: [unbalanced, dynamic_classifiers]}}
  dynamic_more_accurate:
    says: Those three classifiers are less accurate in their static form than in their dynamic one
    <<: *protocols
    comparisons: [unbalanced, dynamic_classifiers]
    score: accuracy
    where: {model: *best}
    above: null
    below: 0
    also: {with the static ones balanced: {comparisons: [classifiers, dynamic_classifiers]}}
  regressors_best:
    says: Over all events, static linear regression has a higher F-measure than those three static classifiers
    <<: &all_events
      {comparisons: [regressors, classifiers], score: f_measure, where: {kind: [all], protocol: [leave_one_out]}, above: 0,
       also: {without balancing: {comparisons: [regressors, unbalanced]}}}
    of: {model: [ols]}
    than: {model: *best}
  svm_best_classifier:
    says: Over all events, the SVM has a higher F-measure than each other static classifier
    <<: &svm
      {<<: *all_events, of: {model: [svm_classifier]},
       than: {model: [adaboost, tree_classifier, lda, naive_bayes, qda, forest_classifier, knn_classifier]}}
  svm_near_best_classifier: {says: "Not the paper's: no other static classifier beats the SVM by 0.02", <<: *svm, above: -0.02}
  specialising_helps:
    says: The three best classifiers have a higher F-measure for highs when they are trained for highs alone
    comparisons: [classifiers, specialised, unbalanced, unbalanced_specialised]
    score: f_measure
    where: {kind: [high], model: *best}
    of: {comparison: [specialised], event: [high]}
    than: {comparison: [classifiers]}
    above: 0
    also: {without balancing: {of: {comparison: [unbalanced_specialised]}, than: {comparison: [unbalanced]}}}
  svm_matches_regression:
    says: The F-measure of an SVM that is trained for highs is no more than 0.05 under that of linear regression
    <<: &highs
      {comparisons: [regressors, specialised], where: {kind: [high], protocol: [leave_one_out]},
       of: {model: [svm_classifier], event: [high]}, than: {model: [ols]},
       also: {without balancing: {comparisons: [regressors, unbalanced_specialised]}}}
    score: f_measure
    above: -0.05
  svm_warns_sooner: {says: That SVM warns of highs sooner than linear regression, <<: *highs, score: median_warning, above: 0}
  shifted_warns_as_soon:
    says: "Not the paper's: linear regression with a lower alarm level warns no more than 2.5 minutes later than that SVM"
    <<: &control
      {comparisons: [control, specialised], where: {kind: [high], protocol: [leave_one_out]},
       of: {model: [ols_shifted]}, than: {model: [svm_classifier], event: [high]},
       also: {without balancing: {comparisons: [control, unbalanced_specialised]}}}
    score: median_warning
    above: -2.5
  shifted_detects_better: {says: "Not the paper's: and it has the higher F-measure for highs", <<: *control, score: f_measure, above: 0}
  shifted_detects_as_well:
    {says: "Not the paper's: those two F-measures are within 0.02", <<: *control, score: f_measure, above: -0.02, below: 0.02}
  buffer_400_enough:
    {says: A buffer of 800 readings lowers the RMSE of one of 400 by under 0.5 mg/dL, comparisons: [buffers], score: rmse,
     where: {model: [ols, svr]}, of: {buffer: [400]}, than: {buffer: [800]}, below: 0.5}
  window_5_enough:
    {says: "On validation data, a window of 8 or 12 readings lowers the RMSE of one of 5 by under 0.5 mg/dL",
     comparisons: [search_window], score: rmse, of: {window: [5]}, than: {window: [8, 12]}, below: 0.5}

tables:
  figure_3:
    title: Error against lead time (Figure 3)
    comparisons: [horizons]
    where: {minutes: [5, 15, 30, 45, 60]}
    rows: [model, protocol]
    columns: [minutes]
    scores: [rmse]
    chart: lines
  figure_4:
    title: Error against the readings in the dynamic buffer (Figure 4)
    comparisons: [buffers]
    where: {minutes: [30]}
    rows: [model]
    columns: [buffer]
    scores: [rmse]
    chart: lines
  figure_5:
    title: SSGPE of the regressors (Figure 5)
    comparisons: [regressors, rolling]
    where: {minutes: [30]}
    rows: [model]
    columns: [protocol]
    scores: [ssgpe]
    spread: person
    chart: dots
  figure_6:
    title: Accuracy of the classifiers over five classes (Figure 6)
    comparisons: [classifiers, dynamic_classifiers]
    rows: [model]
    columns: [protocol]
    scores: [accuracy]
    spread: person
    chart: dots
  figure_7:
    title: Detection of all events (Figure 7)
    note: The classifiers have five classes. naive shows the level of chance.
    comparisons: [regressors, rolling, classifiers, dynamic_classifiers]
    where: {kind: [all]}
    rows: [model]
    columns: [protocol]
    scores: [recall, precision, f_measure]
    spread: person
    chart: dots
  figure_8:
    title: Detection of highs (Figure 8)
    note: >-
      A classifier with an event is trained for that one alone.
      The paper gives median F-measures of 0.76 for linear and Bayesian regression, and 0.73 for the specialised SVM.
    comparisons: [regressors, classifiers, dynamic_classifiers, specialised, dynamic_specialised]
    where: {kind: [high], model: [ols, bayesian_ridge, svr, lda, svm_classifier, knn_classifier]}
    rows: [model, event]
    columns: [protocol]
    scores: [recall, precision, f_measure]
    spread: person
    chart: dots
  figure_9:
    title: Warning time of the highs that static models caught (Figure 9)
    note: >-
      From the forecast to the real event, over everyone's events. The text gives 5 to 15 minutes with a median of 10 for
      linear and Bayesian regression, and 10 to 25 for the SVM, without naming the kind of event. A time beyond the
      horizon is an early call that was matched to a later event, which chance does too.
    comparisons: [regressors, control, classifiers, specialised]
    where: {kind: [high], protocol: [leave_one_out]}
    rows: [model, event]
    scores: [warning_q25, warning_q50, warning_q75]
    chart: ranges
  figure_9_all:
    title: Warning time over all events, static and dynamic (Figure 9)
    note: The classifiers have five classes.
    comparisons: [regressors, rolling, classifiers, dynamic_classifiers]
    where: {kind: [all]}
    rows: [model, protocol]
    scores: [warning_q05, warning_q25, warning_q50, warning_q75, warning_q95]
    chart: ranges
  balance:
    title: Static classifiers of lows, on classes as they come (0) and on equal ones (1)
    comparisons: [balance]
    where: {kind: [low]}
    rows: [model]
    columns: [balance]
    scores: [recall, precision, f_measure]
  search_window:
    {title: The search for the window, note: On validation data. The paper chose 5., comparisons: [search_window],
     where: {minutes: [30]}, rows: [window], scores: [rmse]}
  search_svr:
    {title: The search for the SVR's settings, note: On validation data. The paper chose 125 and 6.4e-05.,
     comparisons: [search_svr], where: {minutes: [30]}, rows: [c], columns: [gamma], scores: [rmse]}
  search_svm:
    {title: The search for the SVM's settings, note: On validation data. The paper chose 100000 and 1e-07.,
     comparisons: [search_svm], where: {kind: [all]}, rows: [c], columns: [gamma], scores: [f_measure]}
  search_shift:
    title: The search for the control's shift, beside the SVM that is trained for highs
    note: On validation data. We chose the smallest shift whose warning is no more than 2.5 minutes later than the SVM's.
    comparisons: [search_shift, search_shift_svm]
    where: {kind: [high]}
    rows: [model, shift]
    scores: [median_warning, f_measure]
  search_knn:
    {title: The search for the number of neighbours, note: On validation data. The paper chose 10.,
     comparisons: [search_knn], where: {kind: [all]}, rows: [neighbours], scores: [f_measure]}
  search_arima:
    {title: The search for ARIMA's order, note: "On validation data, with one fit per person. The paper chose (2, 0, 0).",
     comparisons: [search_arima], where: {minutes: [30]}, rows: [order], scores: [rmse]}
  table_3:
    title: Detection by kind of event, with each classifier trained for that event (Table III)
    comparisons: [regressors, rolling, specialised, dynamic_specialised]
    where: {kind: [severe_low, low, high, severe_high]}
    rows: [model, kind]
    columns: [protocol]
    scores: [recall, precision, f_measure]
    spread: person
    published:
      Dexcom G4 (89 people): |
        model, kind, protocol, recall, precision, f_measure
        linear_fit, severe_low, dynamic, 0.96 ± 0.11, 0.24 ± 0.11, 0.37 ± 0.14
        linear_fit, low, dynamic, 0.93 ± 0.14, 0.38 ± 0.16, 0.52 ± 0.17
        linear_fit, high, dynamic, 0.92 ± 0.08, 0.51 ± 0.11, 0.65 ± 0.10
        linear_fit, severe_high, dynamic, 0.92 ± 0.10, 0.43 ± 0.13, 0.58 ± 0.13
        ols, severe_low, leave_one_out, 0.60 ± 0.33, 0.49 ± 0.28, 0.51 ± 0.27
        ols, severe_low, dynamic, 0.62 ± 0.36, 0.55 ± 0.34, 0.57 ± 0.34
        ols, low, leave_one_out, 0.62 ± 0.22, 0.47 ± 0.20, 0.53 ± 0.20
        ols, low, dynamic, 0.51 ± 0.29, 0.41 ± 0.24, 0.44 ± 0.25
        ols, high, leave_one_out, 0.89 ± 0.08, 0.66 ± 0.11, 0.75 ± 0.09
        ols, high, dynamic, 0.78 ± 0.20, 0.63 ± 0.17, 0.69 ± 0.17
        ols, severe_high, leave_one_out, 0.80 ± 0.17, 0.61 ± 0.17, 0.68 ± 0.16
        ols, severe_high, dynamic, 0.61 ± 0.30, 0.50 ± 0.27, 0.54 ± 0.27
        bayesian_ridge, severe_low, leave_one_out, 0.61 ± 0.32, 0.50 ± 0.28, 0.52 ± 0.27
        bayesian_ridge, severe_low, dynamic, 0.59 ± 0.38, 0.54 ± 0.35, 0.55 ± 0.35
        bayesian_ridge, low, leave_one_out, 0.62 ± 0.22, 0.47 ± 0.20, 0.53 ± 0.20
        bayesian_ridge, low, dynamic, 0.50 ± 0.30, 0.41 ± 0.25, 0.44 ± 0.26
        bayesian_ridge, high, leave_one_out, 0.89 ± 0.09, 0.66 ± 0.11, 0.75 ± 0.09
        bayesian_ridge, high, dynamic, 0.77 ± 0.21, 0.62 ± 0.18, 0.68 ± 0.18
        bayesian_ridge, severe_high, leave_one_out, 0.80 ± 0.17, 0.61 ± 0.17, 0.68 ± 0.16
        bayesian_ridge, severe_high, dynamic, 0.60 ± 0.29, 0.49 ± 0.26, 0.53 ± 0.27
        svr, severe_low, leave_one_out, 0.49 ± 0.33, 0.43 ± 0.30, 0.43 ± 0.27
        svr, severe_low, dynamic, 0.44 ± 0.39, 0.39 ± 0.34, 0.39 ± 0.33
        svr, low, leave_one_out, 0.75 ± 0.22, 0.51 ± 0.19, 0.59 ± 0.19
        svr, low, dynamic, 0.52 ± 0.29, 0.45 ± 0.26, 0.46 ± 0.25
        svr, high, leave_one_out, 0.87 ± 0.09, 0.64 ± 0.11, 0.73 ± 0.09
        svr, high, dynamic, 0.73 ± 0.19, 0.60 ± 0.17, 0.65 ± 0.17
        svr, severe_high, leave_one_out, 0.83 ± 0.16, 0.62 ± 0.17, 0.70 ± 0.15
        svr, severe_high, dynamic, 0.66 ± 0.27, 0.53 ± 0.24, 0.58 ± 0.24
        arima_rolling, severe_low, dynamic, 0.53 ± 0.38, 0.49 ± 0.36, 0.50 ± 0.36
        arima_rolling, low, dynamic, 0.42 ± 0.29, 0.37 ± 0.25, 0.39 ± 0.26
        arima_rolling, high, dynamic, 0.68 ± 0.25, 0.59 ± 0.22, 0.63 ± 0.23
        arima_rolling, severe_high, dynamic, 0.53 ± 0.27, 0.46 ± 0.25, 0.49 ± 0.25
        adaboost, severe_low, leave_one_out, 0.28 ± 0.34, 0.11 ± 0.17, 0.12 ± 0.15
        adaboost, severe_low, dynamic, 0.05 ± 0.12, 0.08 ± 0.17, 0.06 ± 0.13
        adaboost, low, leave_one_out, 0.54 ± 0.30, 0.28 ± 0.21, 0.34 ± 0.21
        adaboost, low, dynamic, 0.23 ± 0.23, 0.24 ± 0.25, 0.22 ± 0.23
        adaboost, high, leave_one_out, 0.82 ± 0.14, 0.53 ± 0.17, 0.63 ± 0.14
        adaboost, high, dynamic, 0.31 ± 0.19, 0.22 ± 0.14, 0.25 ± 0.16
        adaboost, severe_high, leave_one_out, 0.29 ± 0.29, 0.32 ± 0.30, 0.24 ± 0.20
        adaboost, severe_high, dynamic, 0.21 ± 0.18, 0.21 ± 0.21, 0.20 ± 0.17
        tree_classifier, severe_low, leave_one_out, 0.95 ± 0.12, 0.13 ± 0.07, 0.23 ± 0.11
        tree_classifier, severe_low, dynamic, 0.21 ± 0.31, 0.12 ± 0.17, 0.14 ± 0.19
        tree_classifier, low, leave_one_out, 0.89 ± 0.16, 0.23 ± 0.11, 0.35 ± 0.14
        tree_classifier, low, dynamic, 0.53 ± 0.30, 0.29 ± 0.17, 0.36 ± 0.20
        tree_classifier, high, leave_one_out, 0.94 ± 0.06, 0.32 ± 0.09, 0.47 ± 0.10
        tree_classifier, high, dynamic, 0.70 ± 0.18, 0.32 ± 0.11, 0.44 ± 0.13
        tree_classifier, severe_high, leave_one_out, 0.92 ± 0.10, 0.28 ± 0.09, 0.43 ± 0.10
        tree_classifier, severe_high, dynamic, 0.48 ± 0.32, 0.22 ± 0.15, 0.30 ± 0.20
        lda, severe_low, leave_one_out, 0.96 ± 0.12, 0.27 ± 0.13, 0.41 ± 0.16
        lda, severe_low, dynamic, 0.10 ± 0.20, 0.18 ± 0.33, 0.12 ± 0.22
        lda, low, leave_one_out, 0.77 ± 0.21, 0.31 ± 0.16, 0.42 ± 0.18
        lda, low, dynamic, 0.25 ± 0.22, 0.29 ± 0.26, 0.25 ± 0.21
        lda, high, leave_one_out, 0.93 ± 0.06, 0.61 ± 0.13, 0.73 ± 0.11
        lda, high, dynamic, 0.71 ± 0.20, 0.51 ± 0.17, 0.59 ± 0.17
        lda, severe_high, leave_one_out, 0.88 ± 0.10, 0.65 ± 0.15, 0.74 ± 0.13
        lda, severe_high, dynamic, 0.41 ± 0.30, 0.30 ± 0.21, 0.34 ± 0.24
        naive_bayes, severe_low, leave_one_out, 0.72 ± 0.26, 0.34 ± 0.21, 0.44 ± 0.21
        naive_bayes, severe_low, dynamic, 0.20 ± 0.25, 0.12 ± 0.15, 0.14 ± 0.17
        naive_bayes, low, leave_one_out, 0.66 ± 0.20, 0.38 ± 0.18, 0.45 ± 0.16
        naive_bayes, low, dynamic, 0.44 ± 0.23, 0.32 ± 0.22, 0.36 ± 0.21
        naive_bayes, high, leave_one_out, 0.34 ± 0.14, 0.34 ± 0.13, 0.33 ± 0.12
        naive_bayes, high, dynamic, 0.23 ± 0.19, 0.21 ± 0.16, 0.22 ± 0.17
        naive_bayes, severe_high, leave_one_out, 0.05 ± 0.09, 0.05 ± 0.09, 0.05 ± 0.09
        naive_bayes, severe_high, dynamic, 0.15 ± 0.20, 0.13 ± 0.16, 0.13 ± 0.17
        qda, severe_low, leave_one_out, 0.88 ± 0.20, 0.30 ± 0.14, 0.43 ± 0.17
        qda, severe_low, dynamic, 0.10 ± 0.19, 0.10 ± 0.19, 0.10 ± 0.19
        qda, low, leave_one_out, 0.79 ± 0.18, 0.33 ± 0.16, 0.45 ± 0.17
        qda, low, dynamic, 0.35 ± 0.26, 0.29 ± 0.22, 0.31 ± 0.23
        qda, high, leave_one_out, 0.93 ± 0.08, 0.52 ± 0.13, 0.66 ± 0.12
        qda, high, dynamic, 0.67 ± 0.19, 0.41 ± 0.16, 0.50 ± 0.16
        qda, severe_high, leave_one_out, 0.81 ± 0.15, 0.39 ± 0.14, 0.51 ± 0.14
        qda, severe_high, dynamic, 0.44 ± 0.27, 0.25 ± 0.16, 0.31 ± 0.18
        forest_classifier, severe_low, leave_one_out, 0.93 ± 0.20, 0.18 ± 0.09, 0.29 ± 0.13
        forest_classifier, severe_low, dynamic, 0.19 ± 0.27, 0.12 ± 0.17, 0.14 ± 0.19
        forest_classifier, low, leave_one_out, 0.86 ± 0.16, 0.30 ± 0.14, 0.43 ± 0.17
        forest_classifier, low, dynamic, 0.46 ± 0.28, 0.30 ± 0.19, 0.36 ± 0.21
        forest_classifier, high, leave_one_out, 0.92 ± 0.09, 0.43 ± 0.11, 0.58 ± 0.11
        forest_classifier, high, dynamic, 0.60 ± 0.20, 0.34 ± 0.14, 0.43 ± 0.15
        forest_classifier, severe_high, leave_one_out, 0.91 ± 0.10, 0.44 ± 0.11, 0.59 ± 0.11
        forest_classifier, severe_high, dynamic, 0.38 ± 0.28, 0.21 ± 0.15, 0.26 ± 0.19
        svm_classifier, severe_low, leave_one_out, 0.98 ± 0.08, 0.32 ± 0.13, 0.47 ± 0.15
        svm_classifier, severe_low, dynamic, 0.31 ± 0.34, 0.13 ± 0.15, 0.18 ± 0.19
        svm_classifier, low, leave_one_out, 0.86 ± 0.19, 0.36 ± 0.17, 0.49 ± 0.18
        svm_classifier, low, dynamic, 0.62 ± 0.29, 0.32 ± 0.17, 0.41 ± 0.21
        svm_classifier, high, leave_one_out, 0.95 ± 0.06, 0.58 ± 0.13, 0.71 ± 0.11
        svm_classifier, high, dynamic, 0.81 ± 0.18, 0.47 ± 0.17, 0.59 ± 0.17
        svm_classifier, severe_high, leave_one_out, 0.93 ± 0.08, 0.60 ± 0.14, 0.72 ± 0.12
        svm_classifier, severe_high, dynamic, 0.58 ± 0.34, 0.34 ± 0.20, 0.43 ± 0.25
        knn_classifier, severe_low, leave_one_out, 0.96 ± 0.11, 0.26 ± 0.12, 0.40 ± 0.15
        knn_classifier, severe_low, dynamic, 0.11 ± 0.20, 0.15 ± 0.29, 0.12 ± 0.21
        knn_classifier, low, leave_one_out, 0.86 ± 0.18, 0.37 ± 0.17, 0.50 ± 0.17
        knn_classifier, low, dynamic, 0.28 ± 0.24, 0.25 ± 0.22, 0.25 ± 0.21
        knn_classifier, high, leave_one_out, 0.92 ± 0.07, 0.56 ± 0.12, 0.69 ± 0.10
        knn_classifier, high, dynamic, 0.38 ± 0.21, 0.28 ± 0.17, 0.32 ± 0.18
        knn_classifier, severe_high, leave_one_out, 0.85 ± 0.13, 0.55 ± 0.15, 0.66 ± 0.13
        knn_classifier, severe_high, dynamic, 0.24 ± 0.21, 0.17 ± 0.16, 0.20 ± 0.17

plots:
  - show: event
    name: figure_2
    title: The onset of a severe high (Figure 2)
    comparisons: [regressors]
    where: {model: [ols], protocol: [leave_one_out]}

title: Sixteen regressors at 30 and 60 minutes
paper: >-
  McShinsky and Marshall, Comparison of Forecasting Algorithms for Type 1 Diabetic Glucose Prediction on 30 and
  60-Minute Prediction Horizons, CEUR-WS 2675 (2020)
caveats:
  - The paper scores filled values, and its models do not share their test rows. Here all are scored on the same measured readings.
  - >-
    Its Kalman filter errs less at 60 minutes than at 30. In the authors' notebook the look-ahead moves the filter itself, and
    the forecast is always scored six steps ahead. `kalman` is their filter, scored at the true lead time. The table `offset`
    scores it as they did. Their UKF never uses the horizon; ours does.
  - Of the four linear models, the Lasso has the largest RMSE in its Table 1. The paper prefers it because it selects features.
  - Its Kalman MAE at 30 minutes repeats the RMSE, and is given as printed.
  - >-
    As in the notebook, models learn the glucose level from signals in their own units, XGBoost has a rate of 1,
    VAR has six lags, and ANFIS takes 300 steps on all rows. A name that ends in _ours is our variant.
  - >-
    Our reading: the MLP stops on its validation loss, where the notebook's stops on its training loss. XGBoost's grid is
    searched in time order, and gradient boosting bins its features. ARIMA and VAR are fitted once, and the UKF's noise
    levels are fitted. The UKF's model and the linear rules of ANFIS are ours.

settings: {impute: growing_mean, window: 6}

models:
  naive: {}
  linear_ar: {kind: ridge, alpha: 1.0, window: 12}
  ols: {inputs: all}
  lasso: {alpha: 1.0, inputs: all}
  ridge: {alpha: 1.0, inputs: all}
  elastic_net: {alpha: 1.0, l1_ratio: 0.5, inputs: all}
  # The paper fits each step apart and scores the last, so the others need no fit.
  knn: {<<: &level {inputs: all, scaling: none, last_step_only: true, max_rows: null}, neighbours: 5}
  svr_rbf: {<<: *level, kind: svr, kernel: rbf, c: 1.0, epsilon: 0.1, gamma: scale}
  svr_poly: {<<: *level, kind: svr, kernel: poly, degree: 3, coef0: 0.0, c: 1.0, epsilon: 0.1, gamma: scale}
  random_forest: {<<: *level, trees: 100, depth: 4}
  gradient_boosting: &boosting {<<: *level, trees: 100, depth: 3, learning_rate: 0.1}
  xgboost:
    {<<: *level, trees: 100, patience: null, depth: 4, learning_rate: 1.0,
     alphas: [0, 0.5, 1], gammas: [0, 0.5, 1], lambdas: [1, 2, 3]}
  kalman: {kind: kalman_fixed, window: 48}
  ukf: {window: 24, max_rows: 1000000}
  arima: {order: [2, 0, 2], max_rows: 1000000}
  var: {order: 6, inputs: [glucose, basal, bolus, carbs, activity]}
  anfis:
    {rules: 20, window: 8, scaling: centred, last_step_only: true, epochs: 300, batch_size: 1000000, learning_rate: 0.01,
     decay: 1.0, keep: last, gradient_limit: null, max_steps: null, max_rows: null}
  mlp: &mlp
    {<<: *level, hidden: [100, 100, 100], epochs: 1000, patience: 10, batch_size: 200, learning_rate: 0.001, decay: 1.0,
     gradient_limit: null, max_steps: null}
  # Ours. They learn the change from the last reading, or fit the noise levels and let the velocity fade.
  gradient_boosting_ours: {<<: *boosting, kind: gradient_boosting, scaling: change}
  mlp_ours: {<<: *mlp, kind: mlp, scaling: change}
  kalman_ours: {kind: kalman, damping: null, max_rows: 1000000}

comparisons:
  models:
    models: [naive, linear_ar, ols, lasso, ridge, elastic_net, svr_rbf, svr_poly, knn, gradient_boosting, xgboost,
             kalman, ukf, arima, var]
    vary: {horizon: [6, 12]}
  seeded: {models: [random_forest, anfis, mlp], vary: {horizon: [6, 12], seed: [0]}}
  ours: {models: [gradient_boosting_ours, mlp_ours, kalman_ours], vary: {horizon: [6, 12], seed: [0]}}
  offset: {models: [kalman], vary: {horizon: [6], lookahead: [6, 12]}}
  leak:
    models: [naive, linear_ar, lasso]
    vary: {exam.allow_leak: [false, true], data.last_days: [null], horizon: [12]}

quick:
  settings: {data: {last_days: 28}}
  models:
    svr_rbf: {max_rows: 1500}
    svr_poly: {max_rows: 1500}
    random_forest: {trees: 30, rows_per_tree: 1500}
    xgboost: {alphas: [0, 1], gammas: [0], lambdas: [1, 3]}
    kalman_ours: {max_rows: 3000}
    ukf: {max_rows: 3000}
    arima: {max_rows: 3000}
    anfis: {batch_size: 128, max_steps: 500}
    mlp: {max_steps: 500}
    mlp_ours: {max_steps: 500}

claims:
  lasso_best_30:
    says: At 30 minutes the Lasso has a lower RMSE than each of the 12 methods that are not linear regressions
    <<: &lasso {comparisons: [models, seeded, ours], score: rmse, of: {model: [lasso]}, below: 0}
    where: {horizon: [6]}
    than: &all_others
      {model: [svr_rbf, svr_poly, knn, random_forest, gradient_boosting, xgboost, kalman, ukf, arima, var, anfis, mlp]}
  lasso_near_best_30:
    {says: "Not the paper's: at 30 minutes none of those 12 beats the Lasso by 0.5 mg/dL", <<: *lasso,
     where: {horizon: [6]}, than: *all_others, below: 0.5}
  lasso_best_60:
    says: At 60 minutes the Lasso has a lower RMSE than each of those methods, the two filters aside
    <<: *lasso
    where: {horizon: [12]}
    than: &no_filters {model: [svr_rbf, svr_poly, knn, random_forest, gradient_boosting, xgboost, arima, var, anfis, mlp]}
  lasso_near_best_60:
    {says: "Not the paper's: at 60 minutes none of those 10 beats the Lasso by 0.5 mg/dL", <<: *lasso,
     where: {horizon: [12]}, than: *no_filters, below: 0.5}
  linear_alike:
    says: The other three linear models are within 0.5 mg/dL of the Lasso
    <<: *lasso
    where: {horizon: [6, 12]}
    than: {model: [ols, ridge, elastic_net]}
    above: -0.5
    below: 0.5
  kalman_best_60:
    {says: At 60 minutes the Kalman filter has a lower RMSE than the Lasso, <<: *lasso, where: {horizon: [12]},
     of: {model: [kalman]}, than: {model: [lasso]}}
  kalman_anomaly:
    {says: "Not the paper's: scored six steps ahead, as in its code, the 60-minute filter beats the 30-minute one", <<: *lasso,
     comparisons: [offset], of: {lookahead: [12]}, than: {lookahead: [6]}}
  lows_harder:
    says: At 30 minutes the Lasso has a lower MCC for lows than for highs
    <<: *lasso
    where: {horizon: [6], model: [lasso]}
    score: mcc_low
    of: {score: [mcc_low]}
    than: {score: [mcc_high]}
  lows_lost_60:
    {says: "At 60 minutes the Lasso's MCC for lows is under 0.1, which is near chance", <<: *lasso, where: {horizon: [12]},
     score: mcc_low, below: 0.1}
  safe_30:
    {says: At 30 minutes over 95% of the Lasso's forecasts are in Clarke zones A and B, <<: *lasso, where: {horizon: [6]},
     score: clarke_ab, above: 95, below: null}
  ours_boosting:
    {says: "Not the paper's: at 30 minutes, boosting on the change from the last reading beats the Lasso", <<: *lasso,
     where: {horizon: [6]}, of: {model: [gradient_boosting_ours]}, than: {model: [lasso]}}

tables:
  table_1:
    title: Errors 30 minutes ahead (Table 1)
    comparisons: [models, seeded, ours]
    where: {minutes: [30]}
    rows: [model]
    scores: [rmse, mae, mcc_low, mcc_high, r2]
    published:
      OhioT1DM (2020): |
        model, rmse, mae, mcc_low, mcc_high, r2
        ols, 20.53, 14.14, 0.34, 0.79, 0.86
        lasso, 20.58, 14.22, 0.32, 0.79, 0.85
        ridge, 20.52, 14.13, 0.35, 0.79, 0.86
        elastic_net, 20.56, 14.20, 0.31, 0.79, 0.86
        svr_rbf, 24.89, 16.96, 0.14, 0.74, 0.79
        svr_poly, 31.73, 22.51, -0.00, 0.70, 0.66
        knn, 24.57, 17.07, 0.30, 0.73, 0.79
        random_forest, 23.00, 16.27, 0.16, 0.76, 0.82
        gradient_boosting, 21.37, 14.87, 0.17, 0.78, 0.84
        xgboost, 24.62, 17.29, 0.34, 0.74, 0.79
        kalman, 24.08, 24.08, 0.40, 0.74, 0.78
        ukf, 29.88, 20.65, 0.30, 0.67, 0.69
        arima, 23.73, 16.68, 0.12, 0.75, 0.81
        var, 25.25, 17.05, 0.36, 0.74, 0.79
        anfis, 24.56, 16.52, 0.26, 0.76, 0.80
        mlp, 20.85, 14.30, 0.30, 0.78, 0.85
  table_2:
    title: Errors 60 minutes ahead (Table 2)
    comparisons: [models, seeded, ours]
    where: {minutes: [60]}
    rows: [model]
    scores: [rmse, mae, mcc_low, mcc_high, r2]
    published:
      OhioT1DM (2020): |
        model, rmse, mae, mcc_low, mcc_high, r2
        ols, 33.42, 24.65, 0.02, 0.61, 0.62
        lasso, 33.41, 24.67, 0.02, 0.61, 0.62
        ridge, 33.41, 24.65, 0.02, 0.61, 0.62
        elastic_net, 33.40, 24.67, 0.02, 0.61, 0.62
        svr_rbf, 36.76, 26.53, -0.00, 0.55, 0.54
        svr_poly, 39.16, 29.31, -0.00, 0.53, 0.48
        knn, 38.11, 28.01, 0.15, 0.53, 0.50
        random_forest, 35.20, 26.08, 0.09, 0.58, 0.58
        gradient_boosting, 33.98, 24.96, 0.08, 0.58, 0.61
        xgboost, 39.78, 26.97, 0.15, 0.53, 0.46
        kalman, 22.77, 15.28, 0.41, 0.75, 0.81
        ukf, 29.78, 20.65, 0.30, 0.66, 0.69
        arima, 36.39, 26.93, 0.01, 0.56, 0.54
        var, 35.06, 19.56, 0.16, 0.70, 0.54
        anfis, 36.87, 26.53, 0.12, 0.59, 0.56
        mlp, 35.59, 25.81, 0.06, 0.59, 0.57
  ranking:
    title: The models at both lead times
    comparisons: [models, seeded, ours]
    where: {minutes: [30, 60]}
    rows: [model]
    columns: [minutes]
    scores: [rmse, mcc_low]
    chart: dots
  offset:
    title: The Kalman filter, scored six steps ahead whatever its look-ahead
    note: The authors' code scores it so. A lookahead of 12 is the filter that the paper reports for 60 minutes.
    comparisons: [offset]
    where: {minutes: [30]}
    rows: [lookahead]
    scores: [rmse]
    published:
      OhioT1DM (2020): |
        lookahead, rmse
        6, 24.08
        12, 22.77
  table_3:
    title: Clarke zones of the Lasso (Table 3)
    note: The paper's shares are given here as percentages.
    comparisons: [models]
    where: {model: [lasso], minutes: [30, 60]}
    rows: [person]
    columns: [minutes]
    scores: [clarke_ab, clarke_c, clarke_de]
    published:
      OhioT1DM (2020): |
        person, minutes, clarke_ab, clarke_c, clarke_de
        540, 30, 96, 0, 4
        584, 30, 99, 0, 1
        540, 60, 93.5, 0.1, 6.4
        584, 60, 97, 1, 2
  table_4:
    title: The Lasso's weights by signal (Table 4)
    note: >-
      Absolute weights at 30 minutes, summed over lags and people; the adjusted weight is per 1,000 records.
      A record here is a slot in which the signal is known and not zero. Signals keep their own units, so weights of different signals
      do not compare directly. The paper's meal is carbs here, and its acceleration is activity.
    comparisons: [models]
    where: {model: [lasso]}
    rows: [signal]
    scores: [records, weight, adjusted_weight]
    chart: dots
    published:
      OhioT1DM (2020): |
        signal, records, weight, adjusted_weight
        glucose, 77563, 15.4654, 1.2062
        skin_conductance, 39542, 0.2272, 0.03560
        skin_temperature, 39540, 0.2418, 0.0295
        activity, 39542, 0, 0
        finger_stick, 1669, 0.54, 2.4504
        basal, 428, 0, 0
        temp_basal, 208, 0, 0
        bolus, 1994, 9.4944, 23.4776
        carbs, 957, 3.5682, 31.6974
        stress, 2, 0, 0
        exercise, 65, 0.2312, 36.2337
  leak:
    title: What scoring interpolated values does to the error
    note: Only the rows with exam.allow_leak true score filled values. Rows are the scored points per person.
    comparisons: [leak]
    where: {minutes: [30, 60]}
    rows: [model, exam.allow_leak]
    columns: [minutes]
    scores: [rmse, mae, rows]
  leak_by_person:
    title: The same for each person, with the reference model at 30 minutes
    comparisons: [leak]
    where: {model: [linear_ar], minutes: [30]}
    rows: [person]
    columns: [exam.allow_leak]
    scores: [rmse, rows]

plots:
  - {show: clarke, comparisons: [models], where: {model: [lasso]}}
  - {show: trace, name: figure_1, title: The Lasso's forecasts (Figure 1), comparisons: [models], where: {model: [lasso]}}

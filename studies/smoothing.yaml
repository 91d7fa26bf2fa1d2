title: Exponential smoothing and ARIMA on a 15-minute grid
paper: a study of univariate forecasting on Libre Pro and OhioT1DM data, Sādhanā 45:46 (2020)
caveats:
  - >-
    The paper's tables disagree with each other: naive has an RMSE of 10.03 in Table 1 and 9.08 in Table 11, and Table 5 has
    smaller errors at 30 minutes than at 15. Its figures are given as printed.
  - Its U is under 1 for models that err more than naive, so it is not our Theil's U, which is RMSE over that of naive.
  - Its mean error is the reading less the forecast, and ours is the reverse, so the published one is left out.
  - In Table 9 the MAE and MAPE of the Libre Pro data at 30 and 45 minutes repeat cells of Table 6, and are left out.
  - It scores filled values, and could not score the AMN model.
  - Its Libre Pro records had no gaps. In records with gaps its filler makes jumps, which Holt's method follows. So the claims
    on Holt's method are also judged with linear filling.
  - It names no lead time for its clinical comparison of Holt's method and ARIMA. We take 15 minutes, and also judge 30 and 45.
  - A `native` sensor reads every 15 minutes. A `thinned` one reads more often, and only one reading in each slot is kept.
  - With alpha and beta fixed, additive and multiplicative errors give the same forecasts, so our models agree in pairs.
  - >-
    It rolls over the whole record, as everything here does but the table `test_period`, which adds linear_ar. Scoring starts
    after about 14 hours. Every window has 48 readings, where the paper's has 47, 46 or 45.

settings: {interval: 15, horizon: 3, window: 48, impute: previous_day, whole_record: true}

models:
  naive: {}
  linear_ar: {kind: ridge, alpha: 1.0, window: 12}
  moving_average: {window: 4}
  ets_ann: {alpha: 0.99}
  ets_mnn: {alpha: 0.99}
  ets_aan: {alpha: 0.99, beta: 0.99}
  ets_amn: {alpha: 0.99, beta: 0.99}
  ets_man: {alpha: 0.99, beta: 0.99}
  ets_mmn: {alpha: 0.99, beta: 0.99}
  linear_trend: {}
  arima_rolling: {order: [2, 1, 0]}

comparisons:
  models:
    models: [naive, moving_average, ets_ann, ets_mnn, ets_aan, ets_amn, ets_man, ets_mmn, linear_trend, arima_rolling]
  linear_filler: {models: [naive, ets_ann, ets_aan, ets_mmn, arima_rolling], vary: {impute: [linear]}}
  test_period:
    models: [naive, linear_ar, moving_average, ets_ann, ets_aan, linear_trend, arima_rolling]
    vary: {whole_record: [false]}
  alphas: {models: [ets_ann, ets_mnn], vary: {alpha: [0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99]}}
  betas: {models: [ets_aan, ets_man], vary: {alpha: [0.3, 0.5, 0.7, 0.9, 0.99], beta: [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99]}}
  plotted:
    models: [naive, moving_average, ets_ann, ets_mnn, ets_aan, ets_man, ets_mmn, linear_trend, arima_rolling]
    vary: {horizon: [1, 2, 3]}

quick:
  settings: {data: {last_days: 28}}
  comparisons:
    alphas: {vary: {alpha: [0.1, 0.2, 0.3, 0.7, 0.99]}}
    betas: {vary: {alpha: [0.5, 0.99], beta: [0.01, 0.1, 0.3, 0.7, 0.99]}}
    plotted: {models: [naive, moving_average, ets_aan, linear_trend, arima_rolling], vary: {horizon: [1, 3]}}

claims:
  arima_best:
    says: At 15 minutes ARIMA(2,1,0) has a lower RMSE than each other method
    <<: &at_15 {comparisons: [models], score: rmse, where: {minutes: [15]}, below: 0}
    of: {model: [arima_rolling]}
    than: {model: [naive, moving_average, ets_ann, ets_aan, ets_mmn, linear_trend]}
  holt_best_smoother:
    says: At 15 minutes Holt's linear method has a lower RMSE than the other exponential smoothers
    <<: &holt
      {<<: *at_15, of: {model: [ets_aan]}, also: {with linear filling: {comparisons: [linear_filler]}}}
    than: {model: [ets_ann, ets_mmn]}
  holt_beats_naive:
    {says: "On 15-minute sensors, Holt's method beats naive at 15 minutes", <<: *holt,
     where: {minutes: [15], sensor: [native]}, than: {model: [naive]}}
  holt_beats_naive_thinned:
    {says: "Not the paper's: on faster sensors thinned to 15 minutes, it beats naive at 15 minutes too", <<: *holt,
     where: {minutes: [15], sensor: [thinned]}, than: {model: [naive]}}
  holt_beats_naive_later:
    {says: Holt's method beats naive at 30 and 45 minutes, <<: *holt, where: {minutes: [30, 45]}, than: {model: [naive]}}
  average_beats_naive:
    {says: The moving average beats naive at 15 minutes, <<: *at_15, of: {model: [moving_average]}, than: {model: [naive]}}
  best_alpha:
    {says: "For simple smoothing at 15 minutes, an alpha of 0.99 beats each lower one", <<: *at_15, comparisons: [alphas],
     where: {minutes: [15], model: [ets_ann]}, of: {alpha: [0.99]}, than: {alpha: [0.1, 0.2, 0.3, 0.5, 0.7, 0.9]}}
  best_beta:
    says: For Holt's method at 15 minutes, a beta of 0.99 beats each lower one
    <<: &betas
      {<<: *at_15, comparisons: [betas], where: {minutes: [15], model: [ets_aan], alpha: [0.99]},
       of: {beta: [0.99]}, than: {beta: [0.01, 0.1, 0.3, 0.5, 0.7, 0.9]}}
  near_best_beta: {says: "Not the paper's: no lower beta beats 0.99 by 0.5 mg/dL", <<: *betas, below: 0.5}
  holt_all_safe:
    {says: At 15 minutes all of Holt's forecasts (over 99.99%) are in Clarke zones A and B, <<: *holt, score: clarke_ab,
     above: 99.99, below: null}
  holt_safe:
    {says: "Not the paper's: over 99% of them are", <<: *holt, score: clarke_ab, above: 99, below: null}
  holt_safer_than_arima:
    says: At 15 minutes Holt's method has more forecasts in Clarke zones A and B than ARIMA
    <<: &clinical
      {<<: *holt, score: clarke_ab, than: {model: [arima_rolling]}, above: 0, below: null,
       also: {with linear filling: {comparisons: [linear_filler]},
              at 30 minutes: {where: {minutes: [30]}}, at 45 minutes: {where: {minutes: [45]}}}}
  holt_as_safe_as_arima:
    {says: "Not the paper's: those two shares are within half a percentage point", <<: *clinical, above: -0.5, below: 0.5}

tables:
  errors:
    title: Each model at 15, 30 and 45 minutes (Tables 1, 2 and 4 to 10)
    note: Alpha and beta are 0.99.
    comparisons: [models]
    rows: [model, minutes]
    scores: [rmse, mae, mape, mean_error, theil_u]
    published:
      Libre Pro (10 people): |
        model, minutes, rmse, mae, mape, theil_u
        naive, 15, 10.03, 7.43, 5.62,
        naive, 30, 14.91, 10.64, 8.12,
        naive, 45, 19.05, 13.48, 10.36,
        moving_average, 15, 18.09, 13.86, 10.76, 0.29
        moving_average, 30, 21.01, 16.11, 12.55, 0.44
        moving_average, 45, 24.53, 18.75, 14.49, 0.57
        ets_ann, 15, 9.08, 6.81, 5.26, 0.15
        ets_ann, 30, 20.24, 15.02, 12.02, 0.46
        ets_ann, 45, 28.40, 22.10, 17.63, 0.72
        ets_mnn, 15, 9.08, 6.81, 5.26, 0.15
        ets_mnn, 30, 20.25, 15.20, 12.02, 0.46
        ets_mnn, 45, 28.40, 22.10, 17.63, 0.72
        ets_aan, 15, 7.98, 5.91, 4.57, 0.12
        ets_aan, 30, 19.47, 14.27, 11.91, 0.39
        ets_aan, 45, 28.40, 22.10, 17.63, 0.72
        ets_man, 15, 8.08, 5.89, 4.61, 0.12
        ets_man, 30, 19.63, 14.26, 11.53, 0.40
        ets_man, 45, 28.83, 22.01, 18.62, 0.60
        ets_mmn, 15, 8.504, 6.11, 4.65, 0.133
        ets_mmn, 30, 20.63, 14.85, 11.52, 0.41
        ets_mmn, 45, 31.26, 22.76, 18.11, 0.66
        linear_trend, 15, 35.52, 27.84, 25.68,
        linear_trend, 30, 41.34, , ,
        linear_trend, 45, 47.2, , ,
        arima_rolling, 15, 7.07, 5.12, 3.98,
        arima_rolling, 30, 15.89, 11.58, 9.37,
        arima_rolling, 45, 23.29, 17.47, 13.87,
      OhioT1DM (6 people): |
        model, minutes, rmse, mae, mape, theil_u
        naive, 15, 14.90, 9.56, 6.63,
        naive, 30, 20.92, 13.40, 9.32,
        naive, 45, 26.15, 16.80, 11.74,
        moving_average, 15, 20.21, 8.38, 8.38, 0.36
        moving_average, 30, 33.42, 14.30, 14.30, 0.52
        moving_average, 45, 36.23, 16.03, 16.03, 0.76
        ets_aan, 15, 15.38, 9.38, 7.31, 0.69
        ets_aan, 30, 15.50, 9.45, 8.11, 0.795
        ets_aan, 45, 20.21, 12.56, 8.38, 1.838
        linear_trend, 15, 45.84, 33.76, 36.68,
        linear_trend, 30, 53.27, 39.26, 53.02,
        linear_trend, 45, 60.74, 44.80, 52.97,
        arima_rolling, 15, 13.14, 7.85, 8.21,
        arima_rolling, 30, 23.25, 15.11, 11.47,
        arima_rolling, 45, 32.25, 21.78, 16.62,
  tables_11_12:
    title: All models 15 minutes ahead (Tables 11 and 12)
    note: The paper's Holt-MNN is taken to be MMN, whose figures it has in Table 8.
    comparisons: [models]
    where: {minutes: [15]}
    rows: [model]
    scores: [rmse, mae, mape, theil_u]
    published:
      Libre Pro (10 people): |
        model, rmse, mae, mape, theil_u
        naive, 9.08, 6.82, 5.26,
        moving_average, 18.09, 13.86, 10.76, 0.29
        ets_ann, 9.08, 6.81, 5.26, 0.15
        ets_mnn, 20.25, 15.20, 12.02, 0.46
        ets_aan, 7.98, 5.91, 4.57, 0.12
        ets_amn, 135.91, 131.45, ,
        ets_man, 8.08, 5.89, 4.61, 0.12
        ets_mmn, 8.504, 6.11, 4.65, 0.133
        linear_trend, 35.52, 27.84, 25.68,
        arima_rolling, 7.07, 5.12, 3.98,
      OhioT1DM (6 people): |
        model, rmse, mae, mape, theil_u
        naive, 14.90, 9.5685, 6.635,
        moving_average, 20.21, 12.56, 8.38, 0.36
        ets_ann, 22.08, 15.81, 15.26, 0.72
        ets_mnn, 24.25, 15.20, 19.02, 0.71
        ets_aan, 15.38, 9.38, 7.31, 0.69
        ets_amn, 155.91, 161.45, ,
        ets_man, 16.08, 10.89, 8.61, 0.71
        ets_mmn, 18.1, 11.87, 8.74, 0.78
        linear_trend, 45.84, 33.76, 36.68,
        arima_rolling, 13.14, 7.85, 8.21,
  ranking:
    title: The models at each lead time
    comparisons: [models]
    rows: [model]
    columns: [minutes]
    scores: [rmse]
    chart: dots
  sensors:
    title: 15-minute sensors, and faster ones thinned to 15 minutes
    comparisons: [models]
    where: {model: [naive, ets_aan, arima_rolling], minutes: [15]}
    rows: [model]
    columns: [sensor]
    scores: [rmse]
  test_period:
    title: On the test period alone, beside a model that learns from the rest
    comparisons: [test_period]
    rows: [model]
    columns: [minutes]
    scores: [rmse]
  table_4:
    title: ets_ann against alpha (Table 4, Figure 12)
    comparisons: [alphas]
    where: {model: [ets_ann]}
    rows: [minutes]
    columns: [alpha]
    scores: [rmse]
    chart: lines
    published:
      Libre Pro (10 people): |
        minutes, alpha, rmse
        15, 0.1, 31.16
        30, 0.1, 35.83
        45, 0.1, 40.19
        15, 0.2, 23.96
        30, 0.2, 30.77
        45, 0.2, 36.83
        15, 0.3, 19.42
        30, 0.3, 27.49
        45, 0.3, 34.45
        15, 0.99, 9.08
        30, 0.99, 20.24
        45, 0.99, 28.40
  table_5:
    title: ets_mnn against alpha (Table 5, Figure 14)
    comparisons: [alphas]
    where: {model: [ets_mnn]}
    rows: [minutes]
    columns: [alpha]
    scores: [rmse]
    chart: lines
    published:
      Libre Pro (10 people): |
        minutes, alpha, rmse
        15, 0.1, 35.94
        30, 0.1, 31.16
        45, 0.1, 40.19
        15, 0.2, 30.72
        30, 0.2, 23.96
        45, 0.2, 36.83
        15, 0.3, 27.49
        30, 0.3, 19.42
        45, 0.3, 34.45
        15, 0.99, 9.08
        30, 0.99, 20.25
        45, 0.99, 28.40
  betas:
    title: Holt's method against alpha and beta (Figures 16 and 18)
    comparisons: [betas]
    rows: [model, minutes, alpha]
    columns: [beta]
    scores: [rmse]
  betas_15:
    title: ets_aan against alpha and beta, 15 minutes ahead
    comparisons: [betas]
    where: {model: [ets_aan], minutes: [15]}
    rows: [alpha]
    columns: [beta]
    scores: [rmse]
    chart: lines
  betas_45:
    title: ets_aan against alpha and beta, 45 minutes ahead
    comparisons: [betas]
    where: {model: [ets_aan], minutes: [45]}
    rows: [alpha]
    columns: [beta]
    scores: [rmse]
    chart: lines
  clarke:
    title: Clarke zones (Figures 22 and 23)
    comparisons: [models]
    where: {model: [naive, ets_aan, arima_rolling]}
    rows: [model, minutes]
    scores: [clarke_a, clarke_b, clarke_c, clarke_de]

plots:
  - show: residuals
    comparisons: [plotted]
  - show: clarke
    comparisons: [plotted]
    where: {model: [naive, ets_aan, arima_rolling]}
  - show: trace
    name: figure_9
    title: The moving average's forecasts (Figure 9)
    comparisons: [plotted]
    where: {model: [moving_average]}

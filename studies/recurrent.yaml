title: A deep LSTM against self-attention
paper: Pracht, von Raumer, Tagliabue and Moerlen, Blood glucose prediction with deep learning, University of Bern (2023)
caveats:
  - >-
    What the paper calls MSE in percent is the MSE of scaled glucose times 1,000, so its 1.23 is an RMSE of about 14 mg/dL.
    It scales by the highest reading of the data set; our score scales by each person's highest training reading.
  - Its tables are for one person. It scores interpolated values.
  - Its code scales by the test data too, picks the checkpoint on the test set, and reshapes its windows where it should transpose them.
  - >-
    That reshaping mixes the four signals and the order of time, differently for each length of window. The paper's best window
    probably comes from it. Our windows are in order, so we do not expect that result to repeat.
  - Its attention network has no position encoding, and so cannot tell the order of its input. Both forms are run here.
  - >-
    As in its code, a network learns one step, trains for all 20 epochs at a rate that falls to a tenth, and keeps its best
    epoch. Our reading: that epoch is chosen on the last fifth of the training period, and weights start as torch sets them.

settings: {impute: pchip, window: 72}

models:
  naive: {}
  linear_ar: {kind: ridge, alpha: 1.0, window: 12}
  lstm_deep:
    <<: &training
      {inputs: [glucose, basal, carbs, bolus], scaling: maximum, last_step_only: true, dense: 64, dropout: 0.2,
       epochs: 20, batch_size: 32, learning_rate: 0.001, decay: 0.1, patience: null, gradient_limit: null,
       max_steps: null, max_rows: null}
    kind: lstm
    units: [64, 128, 256]
    dropout_between: false
  attention: {<<: *training, heads: 4, key_sizes: [64, 128]}

comparisons:
  baselines: {models: [naive, linear_ar], vary: {horizon: [3, 4, 5, 6]}}
  lstm: {models: [lstm_deep], vary: {horizon: [5], window: [100], seed: [0]}}
  attention: {models: [attention], vary: {horizon: [5], window: [100], position_encoding: [false, true], seed: [0]}}
  windows: {models: [lstm_deep], vary: {horizon: [5], window: [36, 72, 120, 180], seed: [0]}}
  horizons: {models: [lstm_deep], vary: {horizon: [3, 4, 5, 6], seed: [0]}}
  protocols: {models: [lstm_deep], vary: {horizon: [4], protocol: [personal, leave_one_out], seed: [0]}}
  signals: {models: [naive], vary: {horizon: [4]}}

quick:
  settings: {data: {last_days: 21}, groups: 4}
  models:
    lstm_deep: {units: [16, 32, 64], scaling: change, learning_rate: 0.01, max_steps: 60, validation_rows: 100}
    attention: {scaling: change, learning_rate: 0.01, max_steps: 60, validation_rows: 100}

claims:
  lstm_beats_attention:
    says: At 25 minutes the LSTM has a lower RMSE than the published attention network
    comparisons: [lstm, attention]
    score: rmse
    of: {model: [lstm_deep]}
    than: {model: [attention], position_encoding: [false]}
    below: 0
  window_72_best:
    says: The LSTM has a lower RMSE with a window of 72 steps than with one of 36, 120 or 180
    comparisons: [windows]
    score: rmse
    of: {window: [72]}
    than: {window: [36, 120, 180]}
    below: 0
  error_grows:
    says: The LSTM has a lower RMSE at 15 minutes than at 20, 25 or 30
    comparisons: [horizons]
    score: rmse
    of: {horizon: [3]}
    than: {horizon: [4, 5, 6]}
    below: 0
  others_better:
    says: At 20 minutes the LSTM has a lower RMSE when trained on other people than when trained on the person
    comparisons: [protocols]
    score: rmse
    of: {protocol: [leave_one_out]}
    than: {protocol: [personal]}
    below: 0
  carbs_uncorrelated:
    says: Carbohydrate correlates with glucose 20 minutes later by less than 0.1
    comparisons: [signals]
    score: correlation
    of: {signal: [carbs]}
    above: -0.1
    below: 0.1
  ours_position:
    says: "Not the paper's: a position encoding lowers the attention network's RMSE"
    comparisons: [attention]
    score: rmse
    of: {position_encoding: [true]}
    than: {position_encoding: [false]}
    below: 0

tables:
  table_3:
    title: LSTM against attention, 25 minutes ahead (Table 3)
    note: The paper's window is 100 steps.
    comparisons: [baselines, lstm, attention]
    where: {minutes: [25]}
    rows: [model, position_encoding]
    scores: [rmse, scaled_mse_1000]
    spread: person
    chart: dots
    published:
      OhioT1DM (person 563): |
        model, position_encoding, scaled_mse_1000
        lstm_deep, , 4.2
        attention, false, 10.2
  table_4:
    title: The LSTM's window in steps, 25 minutes ahead (Table 4)
    comparisons: [windows]
    where: {minutes: [25]}
    rows: [model]
    columns: [window]
    scores: [rmse, scaled_mse_1000]
    chart: lines
    published:
      OhioT1DM (person 563): |
        model, window, scaled_mse_1000
        lstm_deep, 36, 3.1
        lstm_deep, 72, 2.5
        lstm_deep, 120, 7.4
        lstm_deep, 180, 9.9
  table_5:
    title: Lead time (Table 5)
    comparisons: [baselines, horizons]
    where: {minutes: [15, 20, 25, 30]}
    rows: [model]
    columns: [minutes]
    scores: [rmse, scaled_mse_1000]
    chart: lines
    published:
      OhioT1DM (person 563): |
        model, minutes, scaled_mse_1000
        lstm_deep, 15, 1.2
        lstm_deep, 20, 2.1
        lstm_deep, 25, 2.5
        lstm_deep, 30, 6.0
  table_6:
    title: Trained on the person or on everyone else, 20 minutes ahead (Table 6)
    note: Over all 12 people, the paper's abstract gives 1.23 and 3.16, and its discussion has leave_one_out ahead for each person.
    comparisons: [protocols]
    where: {minutes: [20]}
    rows: [protocol]
    scores: [rmse, scaled_mse_1000]
    spread: person
    published:
      OhioT1DM (person 563): |
        protocol, scaled_mse_1000
        personal, 2.1
        leave_one_out, 1.3
  figure_8:
    title: Both protocols for each person, 20 minutes ahead (Figure 8)
    comparisons: [protocols]
    where: {minutes: [20]}
    rows: [person]
    columns: [protocol]
    scores: [rmse]
    chart: dots
  figure_3:
    title: Correlation of each signal with glucose, now and 20 minutes later (Figure 3)
    note: Pearson's r in each person's training period.
    comparisons: [signals]
    rows: [signal]
    columns: [minutes]
    scores: [correlation]
    spread: person
    chart: dots

plots:
  - {show: prepared, name: figure_1, title: Interpolated and scaled glucose (Figure 1), comparisons: [lstm]}
  - {show: learning_rate, name: figure_2, title: The learning rate (Figure 2), comparisons: [lstm]}
  - {show: trace, name: figure_4, title: LSTM against attention (Figure 4), comparisons: [lstm, attention], where: {seed: [0]}}
  - {show: trace, name: figure_5, title: The LSTM's window (Figure 5), comparisons: [windows], where: {seed: [0]}}
  - {show: trace, name: figure_6, title: Lead time (Figure 6), comparisons: [horizons], where: {seed: [0]}}
  - {show: trace, name: figure_7, title: Both protocols (Figure 7), comparisons: [protocols], where: {seed: [0]}}

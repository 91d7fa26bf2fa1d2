title: Stacked regression on glucose and activity
paper: >-
  an entry to the 2020 Blood Glucose Level Prediction Challenge on stacked regression with fusion of CGM and activity,
  with code by Hoda Nemat
caveats:
  - The paper follows the challenge's rules, as this study does, so on OhioT1DM's 2020 cohort its figures can be compared with ours.
  - Method 1 is stack_appended, whose base models are plsr, mlp_shallow and lstm. Method 2 is stack_separate. A window of 6 is 30 minutes.
  - Activity is acceleration where the data has it, else steps, else heart rate. Where it is unknown, a model sees its mean so far.
  - >-
    As published, networks train for all 100 epochs at a level rate. Our reading: they keep their last weights, learn the level
    as (g - 150) / 150, and the second level learns from the first level's forecasts of the training rows.
  - Our LSTM cell uses tanh, not ReLU. PLSR is fitted step by step. Gaps are extrapolated in training too, where the paper interpolates.
  - The paper says that its stacks are comparable with models of glucose alone, and runs none. stack_without_activity is that control.
  - stack_appended_ours is our variant. It learns the change from the last reading, stops early, and stacks on held-out rows.

needs: activity
scored_points:
  cohort: OhioT1DM's 2020 cohort (Table 2)
  people: {"540": 2884, "544": 2704, "552": 2352, "567": 2377, "584": 2653, "596": 2731}

settings: {impute: extrapolate, exam: {origins: all}}

models:
  naive: {}
  linear_ar: {kind: ridge, alpha: 1.0, window: 12}
  plsr: {inputs: [glucose, activity], mean_activity: true}
  plsr_without_activity: {kind: plsr}
  stack_separate: &training
    {inputs: [glucose, activity], scaling: centred, epochs: 100, learning_rate: 0.01, decay: 1.0, keep: last,
     gradient_limit: null, max_steps: null, max_rows: null, stacking: in_sample}
  stack_appended: *training
  stack_without_activity: {<<: *training, kind: stack, inputs: [glucose]}
  mlp_shallow:
    <<: &first_level
      {inputs: [glucose, activity], scaling: centred, epochs: 100, learning_rate: 0.01, decay: 1.0, keep: last,
       gradient_limit: null, max_steps: null, max_rows: null, mean_activity: true}
    kind: mlp
    hidden: [100]
    loss: mae
  lstm: {<<: *first_level, units: [200], dense: 100}
  stack_appended_ours: {kind: stack_appended, inputs: [glucose, activity], epochs: 100, max_steps: null, max_rows: null}

comparisons:
  baselines: {models: [naive, linear_ar], vary: {horizon: [6, 12]}}
  linear: {models: [plsr_without_activity, plsr], vary: {horizon: [6, 12], window: [6, 12]}}
  seeded:
    models: [mlp_shallow, lstm, stack_appended, stack_separate]
    vary: {horizon: [6, 12], window: [6, 12], seed: [0, 1, 2, 3, 4]}
  control: {models: [stack_without_activity], vary: {horizon: [6], window: [6], seed: [0, 1, 2, 3, 4]}}
  ours: {models: [stack_appended_ours], vary: {horizon: [6, 12], window: [6], seed: [0, 1, 2, 3, 4]}}

quick:
  settings: {data: {last_days: 28}}
  models:
    mlp_shallow: &budget {max_steps: 100, decay: 0.05, scaling: change}
    lstm: *budget
    stack_appended: *budget
    stack_separate: *budget
    stack_without_activity: *budget
    stack_appended_ours: {max_steps: 100, validation_rows: 200}
  comparisons:
    baselines: {vary: {horizon: [12]}}
    linear: {vary: {horizon: [12]}}
    seeded: {vary: {horizon: [12], seed: [0, 1]}}
    control: {vary: {horizon: [12], seed: [0]}}
    ours: {vary: {horizon: [12], seed: [0]}}

claims:
  stack_best_30:
    says: At 30 minutes method 1 has a lower RMSE than each of its three base models
    <<: &stack
      {comparisons: [linear, seeded, control, ours], score: rmse, where: {horizon: [6], window: [6]},
       of: {model: [stack_appended]}, than: {model: [plsr, mlp_shallow, lstm]}, below: 0, published: by_person}
  stack_near_best_30: {says: "Not the paper's: at 30 minutes no base model beats method 1 by 0.5 mg/dL", <<: *stack, below: 0.5}
  stack_best_60:
    {says: At 60 minutes method 1 has a lower RMSE than each of its base models, <<: *stack, where: {horizon: [12], window: [6]}}
  lstm_best_base:
    {says: At 30 minutes the LSTM has a lower RMSE than the other two base models, <<: *stack,
     of: {model: [lstm]}, than: {model: [plsr, mlp_shallow]}}
  method_1_better: {says: At 30 minutes method 1 has a lower RMSE than method 2, <<: *stack, than: {model: [stack_separate]}}
  method_1_short_history:
    {says: Method 1 has a lower RMSE with 30 minutes of history than with 60, <<: *stack,
     where: {horizon: [6], model: [stack_appended]}, of: {window: [6]}, than: {window: [12]}}
  method_2_long_history:
    {says: Method 2 has a lower RMSE with 60 minutes of history than with 30, <<: *stack,
     where: {horizon: [6], model: [stack_separate]}, of: {window: [12]}, than: {window: [6]}}
  activity_harmless:
    {says: "Method 1 is comparable to the same stack on glucose alone: activity costs it under 0.5 mg/dL", <<: *stack,
     than: {model: [stack_without_activity]}, below: 0.5, published: null}
  activity_harmless_plsr:
    {says: "Not the paper's: activity costs PLSR under 0.5 mg/dL", <<: *stack,
     of: {model: [plsr]}, than: {model: [plsr_without_activity]}, below: 0.5, published: null}
  ours_stack:
    {says: "Not the paper's: at 30 minutes our variant of method 1 beats it", <<: *stack,
     of: {model: [stack_appended_ours]}, than: {model: [stack_appended]}, published: null}

tables:
  averages:
    title: Both methods and their base models (the averages of Tables 3 to 8)
    comparisons: [baselines, linear, seeded, control, ours]
    where: {minutes: [30, 60]}
    rows: [model, window]
    columns: [minutes]
    scores: [rmse, mae]
    spread: seed
    chart: dots
    published:
      OhioT1DM (2020): |
        model, window, minutes, rmse, mae
        plsr, 6, 30, 19.63, 14.45
        plsr, 6, 60, 34.50, 26.36
        mlp_shallow, 6, 30, 19.65 ± 0.24, 14.37 ± 0.27
        mlp_shallow, 6, 60, 34.46 ± 0.66, 26.14 ± 0.71
        lstm, 6, 30, 19.11 ± 0.19, 13.85 ± 0.25
        lstm, 6, 60, 33.77 ± 0.54, 25.32 ± 0.70
        stack_appended, 6, 30, 18.99 ± 0.08, 13.73 ± 0.07
        stack_appended, 6, 60, 33.39 ± 0.12, 25.04 ± 0.11
        plsr, 12, 30, 19.60, 14.43
        plsr, 12, 60, 34.53, 26.38
        mlp_shallow, 12, 30, 19.85 ± 0.37, 14.51 ± 0.43
        mlp_shallow, 12, 60, 34.54 ± 0.75, 26.06 ± 0.78
        lstm, 12, 30, 19.35 ± 0.35, 14.02 ± 0.36
        lstm, 12, 60, 33.94 ± 0.57, 25.44 ± 0.57
        stack_appended, 12, 30, 19.09 ± 0.12, 13.77 ± 0.09
        stack_appended, 12, 60, 33.55 ± 0.24, 25.11 ± 0.23
        stack_separate, 6, 30, 19.70 ± 0.85, 13.94 ± 0.16
        stack_separate, 6, 60, 34.60 ± 0.68, 25.46 ± 0.20
        stack_separate, 12, 30, 19.19 ± 0.18, 13.85 ± 0.13
        stack_separate, 12, 60, 34.52 ± 0.78, 25.45 ± 0.26
  by_person:
    title: The same for each person (Tables 3 to 8)
    comparisons: [linear, seeded]
    where: {minutes: [30, 60], model: [plsr, mlp_shallow, lstm, stack_appended, stack_separate]}
    rows: [model, window, person]
    columns: [minutes]
    scores: [rmse, mae]
    spread: seed
    published:
      OhioT1DM (2020): |
        model, window, person, minutes, rmse, mae
        plsr, 6, 540, 30, 22.13, 16.60
        plsr, 6, 540, 60, 41.09, 31.74
        mlp_shallow, 6, 540, 30, 21.96 ± 0.29, 16.46 ± 0.21
        mlp_shallow, 6, 540, 60, 40.53 ± 0.38, 30.95 ± 0.33
        lstm, 6, 540, 30, 21.22 ± 0.12, 15.82 ± 0.08
        lstm, 6, 540, 60, 39.65 ± 0.28, 30.38 ± 0.28
        plsr, 6, 544, 30, 18.08, 13.33
        plsr, 6, 544, 60, 31.80, 24.71
        mlp_shallow, 6, 544, 30, 17.95 ± 0.07, 12.87 ± 0.13
        mlp_shallow, 6, 544, 60, 31.61 ± 0.32, 24.27 ± 0.71
        lstm, 6, 544, 30, 17.62 ± 0.20, 12.60 ± 0.32
        lstm, 6, 544, 60, 30.79 ± 0.29, 23.02 ± 0.67
        plsr, 6, 552, 30, 16.76, 12.77
        plsr, 6, 552, 60, 30.23, 23.67
        mlp_shallow, 6, 552, 30, 16.96 ± 0.19, 12.69 ± 0.21
        mlp_shallow, 6, 552, 60, 30.38 ± 0.36, 23.42 ± 0.61
        lstm, 6, 552, 30, 16.44 ± 0.17, 12.18 ± 0.22
        lstm, 6, 552, 60, 29.89 ± 0.47, 22.53 ± 0.40
        plsr, 6, 567, 30, 20.97, 15.04
        plsr, 6, 567, 60, 37.41, 28.15
        mlp_shallow, 6, 567, 30, 21.44 ± 0.63, 15.60 ± 0.76
        mlp_shallow, 6, 567, 60, 37.96 ± 1.45, 29.01 ± 1.35
        lstm, 6, 567, 30, 20.61 ± 0.20, 14.64 ± 0.32
        lstm, 6, 567, 60, 36.36 ± 0.31, 27.08 ± 0.43
        plsr, 6, 584, 30, 22.07, 16.21
        plsr, 6, 584, 60, 36.85, 27.85
        mlp_shallow, 6, 584, 30, 21.60 ± 0.12, 15.61 ± 0.14
        mlp_shallow, 6, 584, 60, 36.54 ± 0.74, 27.27 ± 0.89
        lstm, 6, 584, 30, 21.55 ± 0.26, 15.58 ± 0.27
        lstm, 6, 584, 60, 36.75 ± 1.69, 27.62 ± 2.08
        plsr, 6, 596, 30, 17.79, 12.76
        plsr, 6, 596, 60, 29.63, 22.05
        mlp_shallow, 6, 596, 30, 18.01 ± 0.16, 12.99 ± 0.17
        mlp_shallow, 6, 596, 60, 29.75 ± 0.69, 21.93 ± 0.38
        lstm, 6, 596, 30, 17.23 ± 0.17, 12.25 ± 0.29
        lstm, 6, 596, 60, 29.17 ± 0.22, 21.29 ± 0.32
        stack_appended, 6, 540, 30, 21.19 ± 0.07, 15.73 ± 0.09
        stack_appended, 6, 540, 60, 39.41 ± 0.09, 30.04 ± 0.15
        stack_appended, 6, 544, 30, 17.40 ± 0.08, 12.45 ± 0.08
        stack_appended, 6, 544, 60, 30.48 ± 0.07, 22.90 ± 0.08
        stack_appended, 6, 552, 30, 16.25 ± 0.07, 12.02 ± 0.05
        stack_appended, 6, 552, 60, 29.32 ± 0.09, 22.21 ± 0.02
        stack_appended, 6, 567, 30, 20.40 ± 0.07, 14.44 ± 0.07
        stack_appended, 6, 567, 60, 36.12 ± 0.02, 27.12 ± 0.07
        stack_appended, 6, 584, 30, 21.54 ± 0.06, 15.62 ± 0.06
        stack_appended, 6, 584, 60, 36.27 ± 0.15, 27.17 ± 0.16
        stack_appended, 6, 596, 30, 17.17 ± 0.10, 12.13 ± 0.09
        stack_appended, 6, 596, 60, 28.77 ± 0.26, 20.80 ± 0.17
        plsr, 12, 540, 30, 22.10, 16.58
        plsr, 12, 540, 60, 41.10, 31.76
        mlp_shallow, 12, 540, 30, 21.58 ± 0.28, 16.12 ± 0.22
        mlp_shallow, 12, 540, 60, 40.53 ± 1.23, 31.12 ± 0.91
        lstm, 12, 540, 30, 21.11 ± 0.18, 15.56 ± 0.11
        lstm, 12, 540, 60, 39.18 ± 0.37, 30.00 ± 0.33
        plsr, 12, 544, 30, 18.09, 13.33
        plsr, 12, 544, 60, 31.83, 24.71
        mlp_shallow, 12, 544, 30, 18.09 ± 0.03, 13.05 ± 0.08
        mlp_shallow, 12, 544, 60, 32.34 ± 1.00, 24.80 ± 1.76
        lstm, 12, 544, 30, 18.04 ± 0.35, 13.06 ± 0.48
        lstm, 12, 544, 60, 30.79 ± 0.39, 23.15 ± 0.68
        plsr, 12, 552, 30, 16.79, 12.78
        plsr, 12, 552, 60, 30.25, 23.67
        mlp_shallow, 12, 552, 30, 17.58 ± 0.46, 13.39 ± 0.70
        mlp_shallow, 12, 552, 60, 30.16 ± 0.43, 22.89 ± 0.14
        lstm, 12, 552, 30, 16.97 ± 0.78, 12.59 ± 0.55
        lstm, 12, 552, 60, 30.69 ± 0.70, 23.19 ± 0.55
        plsr, 12, 567, 30, 20.99, 15.03
        plsr, 12, 567, 60, 37.51, 28.21
        mlp_shallow, 12, 567, 30, 21.71 ± 0.92, 15.80 ± 1.06
        mlp_shallow, 12, 567, 60, 37.34 ± 0.78, 28.02 ± 0.76
        lstm, 12, 567, 30, 20.74 ± 0.50, 14.75 ± 0.59
        lstm, 12, 567, 60, 36.67 ± 0.98, 27.52 ± 1.06
        plsr, 12, 584, 30, 22.04, 16.19
        plsr, 12, 584, 60, 37.04, 27.97
        mlp_shallow, 12, 584, 30, 22.10 ± 0.25, 15.98 ± 0.23
        mlp_shallow, 12, 584, 60, 37.13 ± 0.74, 27.68 ± 0.89
        lstm, 12, 584, 30, 21.66 ± 0.10, 15.63 ± 0.12
        lstm, 12, 584, 60, 36.76 ± 0.46, 27.18 ± 0.44
        plsr, 12, 596, 30, 17.62, 12.66
        plsr, 12, 596, 60, 29.48, 21.97
        mlp_shallow, 12, 596, 30, 18.05 ± 0.29, 12.71 ± 0.27
        mlp_shallow, 12, 596, 60, 29.71 ± 0.35, 21.83 ± 0.21
        lstm, 12, 596, 30, 17.58 ± 0.19, 12.55 ± 0.34
        lstm, 12, 596, 60, 29.55 ± 0.52, 21.63 ± 0.34
        stack_appended, 12, 540, 30, 20.98 ± 0.13, 15.50 ± 0.14
        stack_appended, 12, 540, 60, 39.05 ± 0.17, 29.68 ± 0.18
        stack_appended, 12, 544, 30, 17.66 ± 0.09, 12.66 ± 0.08
        stack_appended, 12, 544, 60, 30.42 ± 0.36, 22.82 ± 0.42
        stack_appended, 12, 552, 30, 16.30 ± 0.09, 12.04 ± 0.06
        stack_appended, 12, 552, 60, 29.38 ± 0.24, 22.26 ± 0.21
        stack_appended, 12, 567, 30, 20.52 ± 0.17, 14.54 ± 0.10
        stack_appended, 12, 567, 60, 36.52 ± 0.10, 27.31 ± 0.14
        stack_appended, 12, 584, 30, 21.62 ± 0.17, 15.63 ± 0.08
        stack_appended, 12, 584, 60, 37.01 ± 0.28, 27.64 ± 0.20
        stack_appended, 12, 596, 30, 17.45 ± 0.08, 12.27 ± 0.09
        stack_appended, 12, 596, 60, 28.92 ± 0.27, 20.92 ± 0.19
        stack_separate, 6, 540, 30, 21.26 ± 0.09, 15.89 ± 0.07
        stack_separate, 6, 540, 60, 39.48 ± 0.16, 30.26 ± 0.19
        stack_separate, 6, 544, 30, 17.59 ± 0.11, 12.62 ± 0.12
        stack_separate, 6, 544, 60, 30.68 ± 0.15, 23.14 ± 0.20
        stack_separate, 6, 552, 30, 19.85 ± 4.51, 12.65 ± 0.46
        stack_separate, 6, 552, 60, 35.70 ± 3.32, 23.76 ± 0.40
        stack_separate, 6, 567, 30, 20.52 ± 0.12, 14.49 ± 0.12
        stack_separate, 6, 567, 60, 36.39 ± 0.20, 27.14 ± 0.19
        stack_separate, 6, 584, 30, 21.72 ± 0.17, 15.78 ± 0.10
        stack_separate, 6, 584, 60, 36.53 ± 0.13, 27.45 ± 0.08
        stack_separate, 6, 596, 30, 17.24 ± 0.11, 12.19 ± 0.07
        stack_separate, 6, 596, 60, 28.83 ± 0.11, 21.03 ± 0.13
        stack_separate, 12, 540, 30, 20.89 ± 0.05, 15.49 ± 0.11
        stack_separate, 12, 540, 60, 39.30 ± 0.35, 29.80 ± 0.21
        stack_separate, 12, 544, 30, 17.70 ± 0.14, 12.68 ± 0.13
        stack_separate, 12, 544, 60, 30.71 ± 0.22, 23.25 ± 0.29
        stack_separate, 12, 552, 30, 16.73 ± 0.51, 12.33 ± 0.18
        stack_separate, 12, 552, 60, 34.67 ± 3.51, 23.47 ± 0.58
        stack_separate, 12, 567, 30, 20.57 ± 0.14, 14.63 ± 0.11
        stack_separate, 12, 567, 60, 36.70 ± 0.30, 27.48 ± 0.18
        stack_separate, 12, 584, 30, 21.72 ± 0.06, 15.71 ± 0.05
        stack_separate, 12, 584, 60, 36.85 ± 0.09, 27.69 ± 0.13
        stack_separate, 12, 596, 30, 17.53 ± 0.21, 12.26 ± 0.18
        stack_separate, 12, 596, 60, 28.88 ± 0.21, 21.02 ± 0.17
  table_1:
    title: Slots with no activity (Table 1)
    note: The paper counts those at the start and end of each period; we count every slot where activity is unknown.
    comparisons: [linear]
    where: {model: [plsr], window: [6]}
    rows: [person]
    scores: [no_activity_test, no_activity_training]
    published:
      OhioT1DM (2020): |
        person, no_activity_test, no_activity_training
        540, 547, 31
        544, 0, 125
        552, 622, 505
        567, 0, 108
        584, 3, 123
        596, 80, 18
  table_2:
    title: Readings, slots and scored points of the test period (Table 2)
    comparisons: [linear]
    where: {model: [plsr], window: [6], minutes: [30, 60]}
    rows: [person]
    columns: [minutes]
    scores: [test_readings, test_slots, rows]
    published:
      OhioT1DM (2020): |
        person, minutes, test_readings, test_slots, rows
        540, 30, 2896, 3066, 2884
        540, 60, 2896, 3066, 2884
        544, 30, 2716, 3136, 2704
        544, 60, 2716, 3136, 2704
        552, 30, 2364, 3950, 2352
        552, 60, 2364, 3950, 2352
        567, 30, 2389, 2871, 2377
        567, 60, 2389, 2871, 2377
        584, 30, 2665, 2995, 2653
        584, 60, 2665, 2995, 2653
        596, 30, 2743, 3003, 2731
        596, 60, 2743, 3003, 2731

# The paper's experiments. A file given with --configfile is merged over this one.
# docs/config.md describes the keys.
seed: 0
solvers: [exact, lagrangian]

datasets:
  linear_weak: &synthetic
    title: linear, weak instrument
    design: linear_weak
    rows: 5000
    basis: [linear, quadratic, "mlp:7"]
    grid: range
    bins: 20
    abs_tol: 0.2
    rel_tol: [0.3, 0.2, 0.1, 0.05]
  linear_strong:
    <<: *synthetic
    title: linear, strong instrument
    design: linear_strong
  nonadditive_weak:
    <<: *synthetic
    title: non-additive, weak instrument
    design: nonadditive_weak
  nonadditive_strong:
    <<: *synthetic
    title: non-additive, strong instrument
    design: nonadditive_strong

  linear_weak_small: &small
    <<: *synthetic
    title: linear, weak instrument, N = 500
    rows: 500
    basis: linear
    bins: 6
  linear_strong_small:
    <<: *small
    title: linear, strong instrument, N = 500
    design: linear_strong
  nonadditive_weak_small:
    <<: *small
    title: non-additive, weak instrument, N = 500
    design: nonadditive_weak
    basis: quadratic
  nonadditive_strong_small:
    <<: *small
    title: non-additive, strong instrument, N = 500
    design: nonadditive_strong
    basis: quadratic

  sigmoid:
    <<: *synthetic
    title: sigmoid
    design: sigmoid
    basis: [cubic, "gp:7", "mlp:7"]
    abs_tol: 0.1
    latent: false

  expenditure:
    source: expenditure
    basis: [linear, quadratic, "mlp:9"]
    grid: range
    bins: 20
    abs_tol: 0.3
    rel_tol: [0.3, 0.2, 0.1, 0.05]

  colonial:
    title: colonial origins
    source: colonial
    basis: linear
    grid: range
    bins: 5
    abs_tol: 0.2
    rel_tol: [0.3, 0.2, 0.1, 0.05]
    wider_abs_tol: 0.4
    latent: false

  # Not a panel of the paper. The descent meets a binary outcome with a smooth surrogate.
  binary_outcome:
    title: binary outcome
    design: binary_outcome
    basis: "spline:5"
    points: 5
    bins: 10
    abs_tol: 0.2
    latent: false

  # Where the appendices' variants of the descent run: a short grid and one tolerance.
  variant_design:
    title: linear, strong instrument
    design: linear_strong
    basis: quadratic
    points: 5
    bins: 10
    abs_tol: 0.3
    rel_tol: 0.3
    latent: false

figures:
  synthetic:
    datasets: [linear_weak, linear_strong, nonadditive_weak, nonadditive_strong]
  small_data:
    datasets: [linear_weak_small, linear_strong_small, nonadditive_weak_small, nonadditive_strong_small]
    columns: 2

variants:
  closed_form:
    dataset: variant_design
    basis: quadratic
    descent: {constraints: closed_form}
  witness_start:
    dataset: variant_design
    basis: quadratic
    descent: {start: witness}
  mixture:
    dataset: variant_design
    basis: quadratic
    descent: {components: 3}
  third_moment:
    dataset: variant_design
    basis: quadratic
    descent: {order: 3, start: witness}
  quantiles:
    dataset: variant_design
    basis: quadratic
    descent: {constraints: quantiles, start: witness}

explain: [expenditure/quadratic]
kiv_search: [linear_weak, nonadditive_weak]
paths: {dataset: expenditure}
discretisation: {dataset: linear_strong}

assumptions:
  dataset: expenditure
  basis: "spline:5"
  steps:
    - {label: "spline, non-linear confounding", confounding_degree: 2}
    - {label: Gaussian copula, confounding_degree: 1}
    - {label: a share lies between 0 and 1, outcome_range: [0, 1]}
    - {label: the share falls, shape: decreasing}
    - {label: slope at most 0.15, max_slope: 0.15}
    - {label: "match p(y | x, z)", match: joint}

coverage:
  cases:
    # The family holds the truth.
    linear_weak: {design: linear_weak}
    linear_strong: {design: linear_strong}
    nonadditive_weak: {design: nonadditive_weak, basis: quadratic}
    nonadditive_strong: {design: nonadditive_strong, basis: quadratic}
    skewed_noise: {design: skewed_noise}
    binary_instrument: {design: binary_instrument}
    integer_treatment: {design: integer_treatment}
    irrelevant: {design: irrelevant}
    linear_weak_contrast: {design: linear_weak, versus: 0, at: 1}
    linear_strong_joint: {design: linear_strong, match: joint, points: 5}
    leaky_with_leak: {design: leaky, leak: 1, points: 5}
    # It does not.
    nonadditive_strong_linear: {design: nonadditive_strong}
    nonadditive_weak_linear: {design: nonadditive_weak, points: 5}
    leaky: {design: leaky, points: 5}
    squared_confounder: {design: squared_confounder, points: 5}

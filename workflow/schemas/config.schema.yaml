$schema: https://json-schema.org/draft/2020-12/schema
description: A campaign. docs/configuration.md explains each key.
type: object
additionalProperties: false
required: [experiments]
properties:
  seed: {$ref: "#/$defs/number", default: 0}
  delta: {$ref: "#/$defs/number", default: 0.01}
  device: {type: string, default: auto}
  checkpoint_seconds: {$ref: "#/$defs/number", default: 60}
  max_shards: {$ref: "#/$defs/number", default: 8}
  experiments:
    type: array
    minItems: 1
    items:
      type: object
      required: [name, problem]
      properties:
        problem: {enum: [e3lin2, circuit, kicked-ising, clifford-t, trotter, maxcut]}
  paper:
    type: object
    additionalProperties: false
    default: {}
    properties:
      states: {$ref: "#/$defs/number", default: 10^6}
      channels: {$ref: "#/$defs/number", default: 10^5}
      grid: {$ref: "#/$defs/number", default: 401}
      samples: {$ref: "#/$defs/number"}

$defs:
  number:
    description: a number such as 0.5, 2^30 or pi/8
    type: [number, string]
  sweep:
    description: a number, a list of numbers, or {start, stop, points}
    type: [number, string, array, object]
    minItems: 1
    items: {$ref: "#/$defs/number"}
    additionalProperties: false
    required: [start, stop, points]
    properties: &range
      start: {$ref: "#/$defs/number"}
      stop: {$ref: "#/$defs/number"}
      points: {$ref: "#/$defs/number"}
  angles:
    description: a number, a list of numbers, a list of lists with one per layer, or {start, stop, points}
    type: [number, string, array, object]
    minItems: 1
    items: {type: [number, string, array], items: {$ref: "#/$defs/number"}}
    additionalProperties: false
    required: [start, stop, points]
    properties: *range
  texts:
    description: a text or a list of texts
    type: [string, array]
    minItems: 1
    items: {type: string}
  observables:
    description: "a text such as Z0 Z1, {file: PATH}, {each: Zi}, {mean: Zi Zj}, or a list of those"
    type: [string, array, object]
    minItems: 1
    items:
      description: "a text such as Z0 Z1, {file: PATH}, {each: Zi} or {mean: Zi Zj}"
      type: [string, object]
      <<: &one_observable
        additionalProperties: false
        minProperties: 1
        maxProperties: 1
        properties: {file: {type: string}, each: {type: string}, mean: {type: string}}
    <<: *one_observable
  observable:
    description: "a text such as Z0 Z1, or {file: PATH}"
    type: [string, object]
    additionalProperties: false
    required: [file]
    properties: {file: {type: string}}
  noise:
    type: object
    additionalProperties: false
    properties:
      file: {type: string}
      scale: {$ref: "#/$defs/sweep"}
      depolarizing: {$ref: "#/$defs/sweep"}
      depolarizing_2q: {$ref: "#/$defs/sweep"}
      amplitude_damping: {$ref: "#/$defs/sweep"}
      phase_damping: {$ref: "#/$defs/sweep"}
  graph:
    description: "one kind of graph, such as {chain: 40} or {file: PATH}"
    type: object
    additionalProperties: false
    minProperties: 1
    maxProperties: 1
    properties:
      chain: {$ref: "#/$defs/number"}
      ring: {$ref: "#/$defs/number"}
      square: {type: [number, array], minItems: 1, description: "rows and columns, as in [6, 6]"}
      heavy-hex: {$ref: "#/$defs/number"}
      regular:
        description: "{degree: 3, nodes: 100} or the like"
        type: object
        additionalProperties: false
        required: [degree, nodes]
        properties: {degree: {$ref: "#/$defs/number"}, nodes: {$ref: "#/$defs/number"}}
      file: {type: string}
  train:
    description: "{goal: max} or {goal: min}, perhaps with starts and steps"
    type: object
    additionalProperties: false
    required: [goal]
    properties:
      goal: {enum: [max, min]}
      starts: {$ref: "#/$defs/number"}
      steps: {$ref: "#/$defs/number"}

  # An experiment is checked against the definition named after its problem.
  common:
    properties: &common
      name:
        description: >-
          a name of up to 60 letters, digits, spaces and . _ + = - that begins and ends with a
          letter or digit
        type: [string, integer]
        pattern: '^[^\W_]([\w .+=-]{0,58}[^\W_])?(?![\s\S])'
      problem: {type: string}
      methods: {$ref: "#/$defs/texts", default: [heisenberg]}
      samples: {$ref: "#/$defs/sweep"}
      repeats: {$ref: "#/$defs/number"}
      epsilon: {$ref: "#/$defs/number"}
      strings: {$ref: "#/$defs/number"}
      ranks: {$ref: "#/$defs/number"}
      max_seconds: {$ref: "#/$defs/number"}
      stop_on: {type: string, default: bound}
      optimize: {type: boolean, default: true}
      exact: {type: boolean, default: true}
  e3lin2:
    additionalProperties: false
    properties:
      <<: *common
      qubits: {$ref: "#/$defs/sweep"}
      equations: {$ref: "#/$defs/sweep"}
      max_degree: {$ref: "#/$defs/number"}
      instances: {$ref: "#/$defs/number"}
      instance_seed: {$ref: "#/$defs/number"}
      instance_file: {$ref: "#/$defs/texts"}
      depth: {$ref: "#/$defs/sweep", default: 1}
      gamma: {$ref: "#/$defs/angles"}
      beta: {$ref: "#/$defs/angles"}
      train: {$ref: "#/$defs/train"}
      signed: {type: boolean, default: true}
      noise: {$ref: "#/$defs/noise", default: {}}
  circuit:
    additionalProperties: false
    required: [files, observables]
    properties:
      <<: *common
      files: {$ref: "#/$defs/texts"}
      observables: {$ref: "#/$defs/observables"}
      parameters: {type: object, additionalProperties: {$ref: "#/$defs/sweep"}, default: {}}
      train: {$ref: "#/$defs/train"}
      noise: {$ref: "#/$defs/noise", default: {}}
  kicked-ising:
    additionalProperties: false
    required: [theta]
    properties:
      <<: *common
      theta: {$ref: "#/$defs/sweep"}
      depth: {$ref: "#/$defs/sweep", default: 5}
      observables: {$ref: "#/$defs/observables", default: [mean_z]}
      noise: {$ref: "#/$defs/noise", default: {}}
  clifford-t:
    additionalProperties: false
    required: [qubits, t_gates, fidelity]
    properties:
      <<: *common
      qubits: {$ref: "#/$defs/sweep"}
      t_gates: {$ref: "#/$defs/sweep"}
      fidelity: {$ref: "#/$defs/sweep"}
      instance_seed: {$ref: "#/$defs/number"}
  trotter:
    additionalProperties: false
    required: [hamiltonian, dt, depth, observables]
    properties:
      <<: *common
      hamiltonian: {$ref: "#/$defs/observable"}
      graph: {$ref: "#/$defs/graph"}
      instance_seed: {$ref: "#/$defs/number"}
      parameters: {type: object, additionalProperties: {$ref: "#/$defs/sweep"}}
      start:
        description: 'neel, domain-wall, or zeros and ones in quotes, as in "0101"'
        type: string
        default: ""
      order: {$ref: "#/$defs/sweep", default: 1}
      dt: {$ref: "#/$defs/sweep"}
      depth: {$ref: "#/$defs/sweep"}
      observables: {$ref: "#/$defs/observables"}
      noise: {$ref: "#/$defs/noise", default: {}}
  maxcut:
    additionalProperties: false
    required: [graph]
    properties:
      <<: *common
      graph: {$ref: "#/$defs/graph"}
      instance_seed: {$ref: "#/$defs/number"}
      depth: {$ref: "#/$defs/sweep", default: 1}
      gamma: {$ref: "#/$defs/angles"}
      beta: {$ref: "#/$defs/angles"}
      train: {$ref: "#/$defs/train"}
      noise: {$ref: "#/$defs/noise", default: {}}

$schema: https://json-schema.org/draft/2020-12/schema
description: >
  The shape of config.yaml. Names of methods and ranges of settings are checked against the
  package's table of methods and its Settings class, so that they stand once.

$defs:
  name: {type: string, pattern: '^\w[\w.-]{0,99}$', title: "letters, digits, _, . and -"}
  names: {type: [string, integer, array], items: {type: [string, integer]}, minItems: 1}
  count: {type: integer, minimum: 1}
  share: {type: number, exclusiveMinimum: 0, maximum: 1}
  data: {enum: [dna, protein, standard, restriction, all]}
  method_settings:
    properties:
      draws: {type: [integer, "null"]}
      target_se: {type: [number, "null"]}
      chain_draws: {type: integer}
      rungs: {type: integer}
      ladder_shape: {type: number}
      live_points: {type: integer}
      shm_delta: {type: number}
  mrbayes:
    type: object
    additionalProperties: false
    properties:
      generations: {type: integer, minimum: 1000, maximum: 2000000000}
      chains: {type: integer, minimum: 1, maximum: 256}
      seed: {type: integer, minimum: 1, maximum: 2147483646}
      max_asdsf: {$ref: "#/$defs/share"}
  study:
    $ref: "#/$defs/method_settings"
    properties:
      datasets: {$ref: "#/$defs/names"}
      methods: {$ref: "#/$defs/names"}
      top: {$ref: "#/$defs/count"}
      replicates: {$ref: "#/$defs/count"}
      seed: {type: integer, minimum: 0}
      batch_size: {$ref: "#/$defs/count"}
      data: {$ref: "#/$defs/data"}
      model: {type: string}
      branch_prior: {type: string}
      prior_mean: {type: number}
      priors: {type: [object, array, string]}
      partition: {type: string}
      race_seconds: {$ref: "#/$defs/count"}
      references: {enum: [stored, mrbayes, gss]}
      mrbayes: {$ref: "#/$defs/mrbayes"}
      method_settings:
        type: object
        additionalProperties:
          {type: object, $ref: "#/$defs/method_settings", unevaluatedProperties: false}

type: object
$ref: "#/$defs/study"
required: [preset, presets]
unevaluatedProperties: false
properties:
  preset: {$ref: "#/$defs/name"}
  presets:
    type: object
    additionalProperties: {type: object, $ref: "#/$defs/study", unevaluatedProperties: false}
  recompute: {$ref: "#/$defs/names"}
  redraw: {type: boolean}
  own_datasets:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      type: object
      required: [alignment]
      additionalProperties: false
      properties:
        alignment: {type: string}
        reference: {type: [string, array], items: {type: string}, minItems: 1}
        burnin: {type: number, minimum: 0}
        prune: {type: boolean}
        credible_mass: {$ref: "#/$defs/share"}
        mrbayes: {$ref: "#/$defs/mrbayes"}
        partition: {type: string}
        data: {$ref: "#/$defs/data"}
        dots: {enum: [gap, match]}
        polytomies: {enum: [resolve, skip]}
  own_methods:
    type: object
    propertyNames:
      {type: string, pattern: '^[A-Za-z][A-Za-z0-9_]{0,29}$', title: "a letter, then letters, digits and _"}
    additionalProperties:
      type: object
      required: [file, function]
      additionalProperties: false
      properties:
        file: {type: string}
        function: {type: string}
        deterministic: {type: boolean}

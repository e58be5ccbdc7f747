# QAOA for MaxCut with trained angles, on a random graph of degree 3.
experiments:
  - name: cuts
    problem: maxcut
    graph: {regular: {degree: 3, nodes: 100}}
    depth: [1, 2, 3]
    train: {goal: max}
    methods: auto

# QAOA on E3LIN2 at the paper's size, with trained angles in place of a sweep.
experiments:
  - name: trained
    problem: e3lin2
    qubits: 32
    equations: 40
    depth: [1, 2]
    train: {goal: max, starts: 2, steps: 40}
    methods: auto

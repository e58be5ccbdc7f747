# Five steps of the 127-qubit kicked Ising circuit.
experiments:
  - name: kicked-ising
    problem: kicked-ising
    theta: {start: 0, stop: pi/2, points: 17}
    observables: [mean_z, weight_10]
    samples: 2^28

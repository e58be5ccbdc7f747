"""Input as people write it: files, numbers, observables, instances, Qiskit and OpenQASM."""

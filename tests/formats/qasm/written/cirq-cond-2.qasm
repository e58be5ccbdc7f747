// Generated from Cirq v1.7.0

OPENQASM 2.0;
include "qelib1.inc";


// Qubits: [q(0), q(1), q(2)]
qreg q[3];
creg m_a[1];
creg m_b[2];


ry(pi*0.2228169203) q[0];
measure q[0] -> m_a[0];
if (m_a==1) x q[1];

// Gate: cirq.MeasurementGate(2, cirq.MeasurementKey(name='b'), ())
measure q[0] -> m_b[0];
measure q[1] -> m_b[1];

if (m_b==3) x q[2];

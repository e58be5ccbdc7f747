OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
creg c[2];
ry(0.8) q[0];
cx q[0],q[1];
measure q[0] -> c[0];
if (c==1) ry(0.3) q[1];
measure q[1] -> c[1];

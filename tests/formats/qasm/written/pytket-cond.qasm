OPENQASM 2.0;
include "hqslib1.inc";

qreg q[3];
creg c[2];
ry(0.3*pi) q[0];
measure q[0] -> c[0];
if(c[0]==1) x q[1];
measure q[1] -> c[1];
if(c==3) x q[2];

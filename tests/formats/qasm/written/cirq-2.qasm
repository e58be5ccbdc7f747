// Generated from Cirq v1.7.0

OPENQASM 2.0;
include "qelib1.inc";


// Qubits: [q(0), q(1), q(2)]
qreg q[3];


ry(pi*0.1273239545) q[0];
ry(pi*0.4456338407) q[1];
ry(pi*0.7639437268) q[2];
rz(pi*0.0636619772) q[0];
rz(pi*0.1591549431) q[1];
rz(pi*0.2546479089) q[2];
sxdg q[0];
ry(pi*0.3) q[1];

// Gate: ISWAP
cx q[0],q[1];
h q[0];
cx q[1],q[0];
s q[0];
cx q[1],q[0];
sdg q[0];
h q[0];
cx q[0],q[1];

// Gate: CZ**0.4
u3(pi*0.5,0,0) q[1];
u3(pi*0.5,0,pi*0.5) q[2];
sx q[1];
cx q[1],q[2];
rx(pi*0.3) q[1];
ry(pi*0.5) q[2];
cx q[2],q[1];
sxdg q[2];
s q[2];
cx q[1],q[2];
u3(pi*0.5,pi*1.2,pi*1.0) q[1];
u3(pi*0.5,pi*0.7,pi*1.0) q[2];

u3(pi*0.2,pi*0.2,pi*0.1) q[2];

// Gate: CCZ
h q[2];
ccx q[0],q[1],q[2];
h q[2];

id q[0];
tdg q[1];

// Gate: ZZ**0.3
rz(pi*0.3) q[0];
rz(pi*0.3) q[2];
u3(pi*0.5,pi*1.0,pi*1.25) q[0];
u3(pi*0.5,0,pi*0.75) q[2];
sx q[0];
cx q[0],q[2];
rx(pi*0.2) q[0];
ry(pi*0.5) q[2];
cx q[2],q[0];
sxdg q[2];
s q[2];
cx q[0],q[2];
u3(pi*0.5,pi*1.45,0) q[0];
u3(pi*0.5,pi*1.95,pi*1.0) q[2];

u2(pi*-0.2, pi*0.2) q[1];
swap q[0],q[1];

// Three Trotter steps of a six-qubit Ising chain in a transverse field.
OPENQASM 3.0;
include "stdgates.inc";
input float kick;
qubit[6] q;

gate coupling a, b { cx a, b; rz(0.6) b; cx a, b; }

for int step in [1:3] {
    rx(kick) q;
    coupling q[0], q[1];
    coupling q[2], q[3];
    coupling q[4], q[5];
    coupling q[1], q[2];
    coupling q[3], q[4];
}

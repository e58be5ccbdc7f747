OPENQASM 3.0;
input float a;
#pragma braket verbatim
box{
rx(a) $0;
cz $0, $1;
}
#pragma braket result expectation z($0)
"""Graphs as machine code: written as LLVM assembly, compiled by llvmlite, and cached."""

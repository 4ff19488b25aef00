"""The compiled month loop.

The engine takes one household at a time, and steps 64 macro paths of it side by side. Those are
its *lanes*. The household has the same members and loans in every lane, so each step is a short
loop without branches, which the compiler turns into vector instructions.
"""

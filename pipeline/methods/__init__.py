"""The engineering: plain functions on arrays and frozen dataclasses, with no I/O.

Glossary
    settlement_mm   positive down
    lateral_mm      positive away from the fill
    day, days       elapsed days on any one origin, increasing
    depth_m         positive down from the original ground
    consolidation   degree of consolidation U, from 0 to 1

Input that makes no sense raises `common.InputError`. Sound input that a method cannot answer
gives a result whose status is "refused" or "unknown", with the reason.
"""

"""The comparisons that tools/compare_flows.py makes."""

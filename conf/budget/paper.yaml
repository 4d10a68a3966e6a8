# @package _global_
# The paper's own grid, step counts and network sizes.
{}

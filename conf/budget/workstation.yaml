# @package _global_
# Sizes that finish in minutes on a few cores.
{}

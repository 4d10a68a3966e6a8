# Cases from randomization.file: one a row, with one context parameter a column. For the ensemble
# tasks, each row is one start state.
defaults:
  - /schema/randomization@_here_: csv

file: null # the table of cases
digest: null # filled in from the file, so that editing it makes another run
parameters: {}
train_contexts: null

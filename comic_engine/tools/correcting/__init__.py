"""Correcting a run: its current map follows from its first map and the analyst's corrections.

In the order in which a correction passes through them:

- `corrections`: what the analyst asked for, with `shapes` for the examples and verdicts,
  and `user_fields` for the other columns that come with those
- `training_pixels`: the pixels of those examples that are learnt from
- `corrector`: the corrected values of any window
- `corrected_map`: those values as files, and their figures for the record

The tasks are `refine`, which stores the result, `preview` and `pick_patch`; and for clicks,
`aiming`, `effect` and `unsure`.
"""

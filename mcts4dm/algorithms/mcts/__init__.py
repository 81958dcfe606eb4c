"""MCTS4DM, as Bosc et al. describe it: select, expand, roll out, update.

The paper is "Anytime discovery of a diverse set of patterns with Monte Carlo tree search".

Start at `iterate` in loop.py. One iteration selects a node, expands it by one child, rolls out from
that child, and updates the child and its ancestors with the reward. Each policy of the paper has a
setting and a code in policies.py, and is carried out here:

    The paper's name                Setting                 File and function

    Select
      UCB1                          select=ucb1             select.py: upper_bound
      UCT                           select=uct              select.py: upper_bound
      UCB1-Tuned                    select=ucb1-tuned       select.py: tuned_upper_bound
      SP-MCTS                       select=sp-mcts          select.py: store_bound
      DFS-UCT                       select=dfs-uct          select.py: store_bound, parent_factor
        its exploration rate                                expand.py: log_exploration_rate
    Expand
      direct-expand                 expand=direct           operators.py: move_bound, is_step
      gen-expand                    expand=gen              operators.py: move_bound, is_step
      label-expand                  expand=label            operators.py: move_bound, is_step
      lectic order (LO)             duplicates=lectic       expand.py: lectic_rank, list_moves
      permutation unification (PU)  duplicates=unification  tree.py: attach; update.py: update
    RollOut
      naive-roll-out                rollout=naive           rollout.py: roll_out
      direct-freq-roll-out          rollout=direct-freq     rollout.py: roll_out
      large-freq-roll-out           rollout=large-freq      rollout.py: roll_out, tighten
      terminal-reward               reward=terminal         reward.py: visit
      random-reward                 reward=random           reward.py: visit
      max-reward                    reward=max              reward.py: conclude
      mean-reward                   reward=mean             reward.py: conclude
      top-k-mean-reward             reward=top-k-mean       reward.py: conclude
      no-memory                     memory=none             reward.py: conclude
      all-memory                    memory=all              reward.py: visit, conclude
      top-k-memory                  memory=top-k            reward.py: conclude
    Update
      mean-update                   update=mean             update.py: absorb
      max-update                    update=max              update.py: absorb
      top-k-mean-update             update=top-k-mean       update.py: absorb

The other files are not in the paper. search.py connects the loop to the suite, and bound.py
compiles a user's selection bound. fast_path.py and shortlist.py make roll-outs faster without
changing their steps. authors.py imitates the authors' program where that differs from their text.
"""

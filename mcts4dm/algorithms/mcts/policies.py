"""The paper's policies: their names for users, and their codes for kernels."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from mcts4dm.compiling.jit import inline
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.errors import InputError, check_real, check_whole
from mcts4dm.usercode.functions import Code, name_of

Select = Literal["ucb1", "uct", "ucb1-tuned", "sp-mcts", "dfs-uct"]
Expand = Literal["direct", "gen", "label"]
Duplicates = Literal["none", "lectic", "unification"]
RollOut = Literal["naive", "direct-freq", "large-freq", "auto"]
Reward = Literal["terminal", "random", "max", "mean", "top-k-mean"]
Memory = Literal["none", "all", "top-k"]
Update = Literal["mean", "max", "top-k-mean"]
Variant = Literal["paper", "authors"]

# A policy's code is its position in the Literal above.
UCB1, UCT, UCB1_TUNED, SP_MCTS, DFS_UCT, USER_BOUND = range(6)
DIRECT_EXPAND, GEN_EXPAND, LABEL_EXPAND = range(3)
# Gen- and label-expand in the authors' program, where a step need not change the extent.
NEXT_ROW_EXPAND, NEXT_POSITIVE_EXPAND = 3, 4
KEEP_DUPLICATES, LECTIC, UNIFICATION = range(3)  # the last two are the paper's LO and PU
NAIVE, DIRECT_FREQ, LARGE_FREQ, BY_KIND = range(4)  # BY_KIND is "auto"
TERMINAL_REWARD, RANDOM_REWARD, MAX_REWARD, MEAN_REWARD, TOP_K_REWARD = range(5)
NO_MEMORY, ALL_MEMORY, TOP_K_MEMORY = range(3)
MEAN_UPDATE, MAX_UPDATE, TOP_K_UPDATE = range(3)


@by_pointer
class Policy(NamedTuple):
    """The chosen policies of MCTS4DM and their parameters, as numbers that kernels can read.

    Attributes:
        select, expand, duplicates, rollout, reward, memory, update: The code of each chosen policy.
        exploration: What multiplies sqrt(2 ln N(s) / N(s')): 1 for UCB1, 2 Cp for UCT, C for
            SP-MCTS.
        inflation: SP-MCTS's D, which raises the variance of nodes with few visits.
        path_length: The number of steps of a naive-roll-out.
        numeric_jump: The most values by which one roll-out step moves a bound.
        nominal_jump: The most nominal conditions that one roll-out step adds.
        reward_k: How many of a roll-out's best patterns its reward averages. It is 1 for
            max-reward.
        memory_k: How many of them top-k-memory pools. It is 0 for the other memory policies.
        address: The address of a user's compiled selection bound, or 0.
    """

    select: int
    expand: int
    duplicates: int
    rollout: int
    reward: int
    memory: int
    update: int
    exploration: float
    inflation: float
    path_length: int
    numeric_jump: int
    nominal_jump: int
    reward_k: int
    memory_k: int
    address: int


@inline
def evaluates_whole_path(policy: Policy) -> bool:
    """Return whether the reward policy scores every pattern of a roll-out, and not just one."""
    return policy.reward != TERMINAL_REWARD and policy.reward != RANDOM_REWARD


@inline
def must_shed(operator: int) -> bool:
    """Return whether the expand policy `operator` needs a child to cover fewer rows.

    gen-expand and label-expand need it to cover fewer than its parent, and direct-expand does not.
    """
    return GEN_EXPAND <= operator <= LABEL_EXPAND


@dataclass(frozen=True)
class Settings:
    """The policies of MCTS4DM that a user chooses. The defaults are the paper's.

    Attributes:
        select, expand, duplicates, rollout, reward, memory, update: The policies. The package's
            docstring gives the paper's name for each. `select` may be a user's function.
        c: The exploration constant. None is 1 / sqrt(2) for UCT and DFS-UCT, and 0.5 for SP-MCTS.
        d: SP-MCTS's D. None is 10,000, as in the authors' program.
        path_length: The steps of a naive-roll-out. None is 20.
        jump_length: The longest step of a large-freq-roll-out. None is 30.
        reward_k: The k of top-k-mean-reward. None is 5.
        memory_k: The k of top-k-memory. None is 1.
        update_k: The k of top-k-mean-update. None is 5.
        variant: Whether to follow the paper or the authors' program. None is "paper", and keeps the
            keys of stored runs.
    """

    select: Select | Code = "sp-mcts"
    expand: Expand = "label"
    duplicates: Duplicates = "unification"
    rollout: RollOut = "auto"
    reward: Reward = "max"
    memory: Memory = "top-k"
    update: Update = "max"
    c: float | None = None
    d: float | None = None
    path_length: int | None = None
    jump_length: int | None = None
    reward_k: int | None = None
    memory_k: int | None = None
    update_k: int | None = None
    variant: Variant | None = None

    def __post_init__(self) -> None:
        if self.select == "dfs-uct" and self.duplicates != "lectic":
            raise InputError(
                "select=dfs-uct corrects the bias of the lectic order, so it needs "
                "duplicates=lectic."
            )
        for name, policy, takers in (
            ("c", "select", ("uct", "dfs-uct", "sp-mcts")),
            ("d", "select", ("sp-mcts",)),
            ("path_length", "rollout", ("naive",)),
            ("jump_length", "rollout", ("large-freq", "auto")),
            ("reward_k", "reward", ("top-k-mean",)),
            ("memory_k", "memory", ("top-k",)),
            ("update_k", "update", ("top-k-mean",)),
        ):
            value, chosen = getattr(self, name), getattr(self, policy)
            if value is None:
                continue
            if chosen not in takers:
                raise InputError(
                    f"{name} would have no effect with {policy}={name_of(chosen)}: "
                    f"it is a parameter of {policy}={' or '.join(takers)}."
                )
            if policy == "select":
                check_real(name, value, 0)
            else:
                check_whole(name, value, 1, 1000 if name.endswith("_k") else 10**7)
        if self.reward in ("terminal", "random") and (self.memory_k or 1) > 1:
            raise InputError(
                f"reward={self.reward} evaluates one pattern of a roll-out, so there are no "
                f"{self.memory_k} best to remember: use memory_k=1 or another reward."
            )

    def policy(self, address: int = 0) -> Policy:
        """Return these settings as a tuple of numbers, which compiled code can read.

        `address` is the memory address of a user's compiled function that rates children in the
        Select step, or 0 if there is none.
        """
        if self.select == "sp-mcts":
            exploration = 0.5 if self.c is None else self.c
        elif self.select in ("uct", "dfs-uct"):
            exploration = 2 * (1 / math.sqrt(2) if self.c is None else self.c)
        else:
            exploration = 1.0
        jump = self.jump_length or 30
        policy = Policy(
            select=USER_BOUND if self.has_user_bound else get_args(Select).index(self.select),
            expand=get_args(Expand).index(self.expand),
            duplicates=get_args(Duplicates).index(self.duplicates),
            rollout=get_args(RollOut).index(self.rollout),
            reward=get_args(Reward).index(self.reward),
            memory=get_args(Memory).index(self.memory),
            update=get_args(Update).index(self.update),
            exploration=float(exploration),
            inflation=10_000.0 if self.d is None else float(self.d),
            path_length=self.path_length or 20,
            numeric_jump=jump if self.rollout in ("large-freq", "auto") else 1,
            nominal_jump=jump if self.rollout == "large-freq" else 1,
            reward_k=(self.reward_k or 5) if self.reward == "top-k-mean" else 1,
            memory_k=(self.memory_k or 1) if self.memory == "top-k" else 0,
            address=address,
        )
        return self._as_the_authors(policy) if self.variant == "authors" else policy

    def _as_the_authors(self, policy: Policy) -> Policy:
        """Return `policy` with its numeric parameters changed to match the authors' own program.

        The differences that need other logic, and not just other parameters, are in authors.py.
        """
        if policy.expand != DIRECT_EXPAND:
            policy = policy._replace(expand=policy.expand + NEXT_ROW_EXPAND - GEN_EXPAND)
        if policy.select == SP_MCTS:  # which has no factor 2 under its root
            policy = policy._replace(exploration=policy.exploration / math.sqrt(2))
        if policy.reward == TOP_K_REWARD and policy.memory == TOP_K_MEMORY:  # they share one k
            policy = policy._replace(memory_k=policy.reward_k)
        return policy

    @property
    def has_user_bound(self) -> bool:
        """Whether a user's function rates a node's children, in place of a formula like UCT."""
        return not isinstance(self.select, str)

    @property
    def rewards_kept(self) -> int:
        """How many of its best rewards each node keeps: the k of top-k-mean-update, or 0."""
        return (self.update_k or 5) if self.update == "top-k-mean" else 0

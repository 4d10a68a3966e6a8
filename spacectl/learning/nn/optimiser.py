"""AdamW for a few flat vectors, which also decides what a loss trains."""

from collections.abc import Callable, Iterable

import torch
from torch.optim.adam import adam


class Optimiser(torch.nn.Module):
    """Its parameters have gradients inside `with`, and no others do, so nothing needs detaching:

        with optimiser as descend:
            descend(loss)

    It is a Module so that `state_dict` holds its moments.
    """

    def __init__(
        self,
        parameters: Iterable[torch.nn.Parameter],
        learning_rate: float,
        weight_decay: float = 0.0,
        max_gradient_norm: float | None = None,
    ):
        super().__init__()
        self.trained: list[torch.Tensor] = list(parameters)
        self.learning_rate, self.weight_decay = learning_rate, weight_decay
        self.max_gradient_norm = max_gradient_norm
        sizes = [len(vector) for vector in self.trained]
        device = self.trained[0].device
        self.moments = torch.nn.Buffer(torch.zeros(2, sum(sizes), device=device))
        self.counts = torch.nn.Buffer(torch.zeros(len(sizes), device=device))
        self.means, self.squares = (list(moment.split(sizes)) for moment in self.moments)
        self.steps = list(self.counts)

    def __enter__(self) -> Callable[[torch.Tensor], torch.Tensor]:
        for vector in self.trained:
            vector.requires_grad_(True)
        return self._descend

    def __exit__(self, *error: object) -> None:
        for vector in self.trained:
            vector.requires_grad_(False)

    def _descend(self, loss: torch.Tensor) -> torch.Tensor:
        """Take one step, and return the loss for the log."""
        gradients = list(torch.autograd.grad(loss, self.trained))
        if self.max_gradient_norm is not None:
            norm = torch.linalg.vector_norm(torch.cat(gradients))
            scale = (self.max_gradient_norm / norm).clamp(max=1.0)
            gradients = [gradient * scale for gradient in gradients]
        # torch.optim.AdamW's own arithmetic, without the bookkeeping that would cost more than it.
        with torch.no_grad():
            adam(
                self.trained, gradients, self.means, self.squares, [], self.steps,
                fused=True, decoupled_weight_decay=True, amsgrad=False, maximize=False,
                lr=self.learning_rate, weight_decay=self.weight_decay,
                beta1=0.9, beta2=0.999, eps=1e-8,
            )  # fmt: skip
        return loss.detach()

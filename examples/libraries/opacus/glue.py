"""One epoch of DP-SGD by Opacus, on a small network. It goes with numbers.json."""

import secrets
from functools import cache

import torch
from opacus import PrivacyEngine
from opacus.accountants.utils import get_noise_multiplier
from torch.utils.data import DataLoader, TensorDataset


@cache
def multiplier(epsilon, delta, batches):
    claim = {"target_epsilon": epsilon, "target_delta": delta}
    return get_noise_multiplier(**claim, sample_rate=1 / batches, epochs=1, accountant="rdp")


def train(table, epsilon, delta):
    torch.manual_seed(0)  # The first weights are public.
    model = torch.nn.Sequential(torch.nn.Linear(1, 64), torch.nn.ReLU(), torch.nn.Linear(64, 1))
    torch.manual_seed(secrets.randbits(63))
    columns = (torch.tensor(table[[name]].to_numpy(), dtype=torch.float32) for name in "xy")
    loader = DataLoader(TensorDataset(*columns), batch_size=64)
    before = torch.nn.utils.parameters_to_vector(model.parameters())
    model, optimizer, loader = PrivacyEngine(accountant="rdp").make_private(
        module=model,
        optimizer=torch.optim.SGD(model.parameters(), lr=0.1),
        data_loader=loader,
        noise_multiplier=multiplier(epsilon, delta, len(loader)),
        max_grad_norm=1.0,
    )
    for x, y in loader:
        optimizer.zero_grad()
        torch.nn.functional.mse_loss(model(x), y).backward()
        optimizer.step()
    return (torch.nn.utils.parameters_to_vector(model.parameters()) - before).detach().numpy()

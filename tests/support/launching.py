"""One of Hydra's launchers, for calls that are no runs."""

from hydra.core.plugins import Plugins

from runner.config.composer import Composer
from runner.config.request import Request
from runner.running import launchers
from runner.running.supervision import Supervisor
from runner.running.tickets import Redeem


def supervisor(folder, *settings):
    own = [f"hydra.sweep.dir={folder / 'launcher'}", "hydra.job.name=runner", *settings]
    own += ["hydra/job_logging=none", "hydra/hydra_logging=none", "hydra.job.chdir=false"]
    config, context = launchers._hydra(Request.read(Composer(), [], True), own)
    launcher = Plugins.instance().instantiate_launcher(context, Redeem(folder / "t"), config)
    return Supervisor(launcher, folder / "t")

//! `readout manual`: man pages and shell completions, made from the flags themselves.

use std::fs;
use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;
use super::failure::Outcome;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Where to put them, laid out as under /usr/share
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(super) fn run(args: Args) -> Outcome {
    let make = |path: &str| {
        let folder = args.folder.join(path);
        fs::create_dir_all(&folder).with_context(|| folder.display().to_string()).map(|()| folder)
    };
    clap_mangen::generate_to(Cli::command(), make("man/man1")?)?;
    let completions = [
        (Shell::Bash, "bash-completion/completions", "readout"),
        (Shell::Zsh, "zsh/vendor-completions", "_readout"),
        (Shell::Fish, "fish/vendor_completions.d", "readout.fish"),
    ];
    for (shell, folder, name) in completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), "readout", &mut script);
        fs::write(make(folder)?.join(name), script)?;
    }
    Ok(())
}

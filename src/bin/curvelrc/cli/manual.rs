//! `curvelrc manual`: the manual page and the shells' completions, made from the arguments.

use std::io;
use std::path::Path;

use clap::{Command, CommandFactory, ValueEnum};
use clap_complete::Shell;
use clap_mangen::Man;

use super::Tool;
use super::print::say;
use crate::model::failure::{Context, Result};

/// Prints the manual page, or the completions for a shell
#[derive(clap::Args)]
pub struct Args {
    kind: Kind,
}

#[derive(Clone, ValueEnum)]
enum Kind {
    Man,
    Bash,
    Zsh,
    Fish,
}

pub fn run(args: &Args) -> Result {
    let mut text = Vec::new();
    let mut complete =
        |shell: Shell| clap_complete::generate(shell, &mut Tool::command(), "curvelrc", &mut text);
    match args.kind {
        Kind::Man => page(&mut text).cannot("write", Path::new("the manual page"))?,
        Kind::Bash => complete(Shell::Bash),
        Kind::Zsh => complete(Shell::Zsh),
        Kind::Fish => complete(Shell::Fish),
    }
    String::from_utf8_lossy(&text).lines().try_for_each(say)
}

/// One page for the tool and all its commands.
fn page(text: &mut Vec<u8>) -> io::Result<()> {
    let mut tool = Tool::command().disable_help_subcommand(true);
    tool.build();
    let man = Man::new(tool.clone());
    man.render_title(text)?;
    man.render_name_section(text)?;
    man.render_synopsis_section(text)?;
    man.render_options_section(text)?;
    commands(&tool, text)?;
    let statuses = super::EXIT_STATUSES.split_once('\n').unwrap_or_default().1;
    text.extend(format!(".SH \"EXIT STATUS\"\n.nf\n{statuses}\n.fi\n").bytes());
    Ok(())
}

/// A section for each command below `parent`, whose own sections become subsections.
fn commands(parent: &Command, text: &mut Vec<u8>) -> io::Result<()> {
    let shown = |command: &&Command| !command.is_hide_set() && command.get_name() != "help";
    for command in parent.get_subcommands().filter(shown) {
        let (man, mut body) = (Man::new(command.clone()), Vec::new());
        man.render_synopsis_section(&mut body)?;
        man.render_description_section(&mut body)?;
        man.render_options_section(&mut body)?;
        if command
            .get_after_help()
            .or(command.get_after_long_help())
            .is_some()
        {
            man.render_extra_section(&mut body)?;
        }
        let name = command.get_bin_name().unwrap_or_default().to_uppercase();
        let body = String::from_utf8_lossy(&body).replace("\n.SH ", "\n.SS ");
        let body = body.replace(".SS EXTRA", ".SS NOTES");
        text.extend(format!(".SH \"{name}\"\n{body}").bytes());
        commands(command, text)?;
    }
    Ok(())
}

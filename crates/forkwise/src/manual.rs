//! `forkwise completions` and `forkwise manual`.

use std::process::ExitCode;

use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub struct Completions {
    /// The shell that will read the script
    shell: clap_complete::Shell,
}

pub fn completions(arguments: &Completions, mut command: clap::Command) -> Result<ExitCode, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "forkwise", &mut script);
    output::print(&script).map(|()| ExitCode::SUCCESS)
}

/// One page, with a section for the options of each command.
pub fn page(command: clap::Command) -> Result<ExitCode, Failure> {
    let render = || -> std::io::Result<Vec<u8>> {
        let (mut page, mut command) = (Vec::new(), command.disable_help_subcommand(true));
        command.build();
        let top = clap_mangen::Man::new(command.clone());
        top.render_title(&mut page)?;
        top.render_name_section(&mut page)?;
        top.render_synopsis_section(&mut page)?;
        for part in command.get_subcommands() {
            let mut options = Vec::new();
            clap_mangen::Man::new(part.clone()).render_options_section(&mut options)?;
            let about = part.get_about().map(ToString::to_string).unwrap_or_default();
            let heading = format!(".SH \"FORKWISE {}\"\n{about}.", part.get_name().to_uppercase());
            page.extend(String::from_utf8_lossy(&options).replace(".SH OPTIONS", &heading).bytes());
            for operation in part.get_subcommands() {
                let about = operation.get_about().map(ToString::to_string).unwrap_or_default();
                page.extend(format!(".TP\n\\fB{}\\fR\n{about}\n", operation.get_name()).bytes());
            }
        }
        let ending = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        page.extend(format!(".SH NOTES\n.nf\n{}\n.fi\n", ending.replace('-', "\\-")).bytes());
        Ok(page)
    };
    let page = render().map_err(|error| Failure::new(format!("cannot write the manual: {error}")))?;
    output::print(&page).map(|()| ExitCode::SUCCESS)
}

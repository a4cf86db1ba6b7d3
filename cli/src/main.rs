//! The `typeloom` command.

fn main() -> std::process::ExitCode {
    typeloom_cli::run(typeloom::ExecutionConfig::new())
}

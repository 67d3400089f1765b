fn main() -> std::process::ExitCode {
    gramhub::commands::main()
}

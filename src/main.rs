//! The `ghostfem` program.

/// Fronts and work vectors are freed and made again at every stage, which the system's allocator
/// turns into page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    ghostfem::main()
}

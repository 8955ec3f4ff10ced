fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scheme = stablb_codegen::Request::u0("0.1,0.05,0.2").lang("rust").derive()?;
    scheme.write(std::env::var("OUT_DIR")?)?;
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}

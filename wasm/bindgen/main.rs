//! `bindgen MODULE DIRECTORY`

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let (module, directory) =
        arguments.next().zip(arguments.next()).ok_or("usage: bindgen MODULE DIRECTORY")?;
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen
        .input_path(module)
        .out_name("core")
        .web(true)?
        .typescript(true)
        .omit_default_module_path(true);
    Ok(bindgen.remove_name_section(true).remove_producers_section(true).generate(directory)?)
}

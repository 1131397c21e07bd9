fn main() {
    std::fs::write(
        "decim-core/src/q330.rs",
        fir_codegen::generate(["decim-core/filters/VLP389.fir", "decim-core/filters/ULP379.fir"])
            .unwrap(),
    )
    .unwrap();
}

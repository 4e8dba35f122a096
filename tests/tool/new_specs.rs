//! Wide Reed-Solomon, other libraries' matrices and short specs, through the tool.

use crate::support::{Run, Sandbox, curvelrc, noise};

/// Encodes `file` into the folder `s`, and gives the shard files in order.
fn encode(sandbox: &Sandbox, spec: &str) -> Vec<String> {
    Run::of(sandbox.command("encode file --out s --code").arg(spec)).exits(0);
    sandbox.list("s")
}

#[test]
fn each_form_is_repaired_and_decoded_after_losses() {
    let forms: [(&str, &[usize]); 10] = [
        ("rs:k=300,m=20", &[0, 7, 299, 300, 319]),
        ("rs:k=10,m=4,matrix=backblaze,groups=2", &[0, 1, 9, 12, 15]),
        ("rs:k=22,m=4,matrix=power", &[0, 10, 21]),
        ("rs:k=8,m=3,matrix=jerasure", &[0, 1, 2]),
        ("rs:k=3,m=7,matrix=zfec", &[0, 1, 2, 3, 4, 5, 6]),
        ("rs:k=6,m=3,matrix=vand-inv", &[3, 4, 8]),
        ("matrix:k=4,rows=40780000/0000360f/01020408", &[0, 1, 3]),
        ("lrc:k=48,groups=4,global=3,points=additive", &[0, 1, 2, 3]),
        ("12 + 4", &[0, 1, 2, 3]),
        ("'lrc: k=12 groups=2; global=2'", &[0, 1, 2]),
    ];
    for (spec, lost) in forms {
        // An odd length, which a granule of 2 must pad.
        let sandbox = Sandbox::with_file(100_001);
        let paths = encode(&sandbox, spec);
        let sound = sandbox.snapshot("s");
        lost.iter().for_each(|&shard| sandbox.remove(&paths[shard]));
        sandbox.decodes("s");
        sandbox.run("repair s").exits(0);
        assert_eq!(sandbox.snapshot("s"), sound, "{spec}");
    }
}

#[test]
fn inspect_claims_the_distance_that_the_matrix_has() {
    let claims = [
        ("rs:k=21,m=4,matrix=power", "any 4 losses"),
        ("rs:k=22,m=4,matrix=power", "any 3 losses"),
        ("rs:k=300,m=20", "any 20 losses"),
    ];
    for (spec, claim) in claims {
        curvelrc(&["inspect", spec]).exits(0).says(claim);
    }
}

#[test]
fn a_long_spec_is_held_or_refused_with_nothing_written() {
    for (k, m) in [(40, 40), (128, 128)] {
        let hex = |row: &[u8]| row.iter().map(|byte| format!("{byte:02x}")).collect();
        let rows: Vec<String> = noise(k * m, 1).chunks(k).map(hex).collect();
        let spec = format!("matrix:k={k},rows={}", rows.join("/"));
        let sandbox = Sandbox::with_file(10_000);
        let run = Run::of(sandbox.command("encode file --out s --code").arg(&spec));
        // Every reader of the format takes a spec of 4,096 bytes.
        if spec.len() <= 4096 || run.0.status.success() {
            run.exits(0);
            sandbox.decodes("s");
        } else {
            run.exits(2);
            assert!(!sandbox.path("s").exists());
        }
    }
}

//! `inspect`, `design` and `bench`.

use curvelrc::{Backend, Code};
use serde_json::{Value, json};

use crate::support::{Run, Sandbox, curvelrc};

const DEFAULT: &str = "lrc:k=12,groups=2,global=2";

fn run(line: &str) -> Run {
    curvelrc(&line.split(' ').collect::<Vec<_>>())
}

fn design(needs: &str) -> Vec<Value> {
    run(&format!("design {needs} --json"))
        .exits(0)
        .json()
        .as_array()
        .unwrap()
        .clone()
}

fn number(code: &Value, key: &str) -> u64 {
    code.pointer(key).unwrap().as_u64().unwrap()
}

#[test]
fn inspect_draws_the_layout_and_gives_the_costs() {
    run(&format!("inspect {DEFAULT} --durability --weights"))
        .exits(0)
        .says("[ D7  D8  D9  D10 D11 L13 G14 G15 ]")
        .says("1.333 bytes stored")
        .says("survives any 3 losses, and 4 can be fatal")
        .says("reads 7 shards; Reed-Solomon reads 12")
        .says("local parity    shards 12-13")
        .says("global parity   shards 14-15")
        .says("92.31%  1680 of 1820")
        .says("d_12            16");
    run("inspect hermitian:q=256,m=3730")
        .exits(0)
        .says("survives any 365 losses")
        .says("232 more");
}

#[test]
fn inspect_as_json() {
    let found = run("inspect LRC:global=2,groups=2,k=12 --json --generator --durability")
        .exits(0)
        .json();
    let expected = json!({
        "spec": DEFAULT, "q": 256, "n": 16, "k": 12, "locality": 7, "xor_repair": true,
        "groups": [[0, 1, 2, 3, 4, 5, 6, 12], [7, 8, 9, 10, 11, 13, 14, 15]],
        "distance": {"lower": 4, "upper": 4},
        "generator": Code::new(DEFAULT).unwrap().generator().collect::<Vec<_>>(),
        "points": null,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&found[key], value, "{key}");
    }
    assert_eq!(
        (
            number(&found, "/durability/3/decodable"),
            number(&found, "/durability/3/patterns")
        ),
        (1680, 1820)
    );

    let curve = run("inspect curve:q=13,A=y^2,B=x^3+2,ell=2/2 --json --weights")
        .exits(0)
        .json();
    assert_eq!(
        curve["weights"],
        json!([10, 12, 14, 15, 17, 18].map(|d| json!({"lower": d, "upper": d})))
    );
    for shard in 0..18 {
        let [x, y] = [0, 1].map(|axis| number(&curve, &format!("/points/{shard}/{axis}")));
        assert_eq!(y * y % 13, (x * x * x + 2) % 13);
    }
}

#[test]
fn inspect_counts_the_products_and_xors_of_an_encode() {
    // The rows are 1 1 1 1 and 1 2 4 8.
    let spec = "rs:k=4,m=2,matrix=power";
    let code = Code::new(spec).unwrap();
    let cost = code.encoding_arithmetic().unwrap();
    let expected = json!({
        "backend": code.backend().name(), "products": cost.products, "xors": cost.xors,
        "plain": {"products": 3, "xors": 6},
    });
    let encode =
        |spec: &str| run(&format!("inspect {spec} --json")).exits(0).json()["encode"].take();
    assert_eq!(encode(spec), expected);
    assert_eq!(encode("elliptic:q=13,a6=2,m=3"), Value::Null);
    run(&format!("inspect {spec}")).exits(0).says(&format!(
        "{} XORs on {}; the plain matrix takes 3 and 6",
        cost.xors,
        code.backend()
    ));
}

#[test]
fn inspect_tells_local_groups_from_what_is_left_over() {
    run("inspect 10+4,matrix=backblaze,groups=2")
        .exits(0)
        .says("data repair     reads 5 shards")
        .says("parity repair   reads 8.33 shards on average, 10 at worst")
        .says("Layout: 2 groups")
        .says("group 1    [ D5  D6  D7  D8  D9  L15 ]")
        .says("ungrouped  [ G10 G11 G12 G13 ]")
        .says("in the local groups");
    let found = run("inspect 10+4,groups=2 --json").exits(0).json();
    assert_eq!(found["local_parities"], json!([14, 15]));
    assert_eq!(found["global_parities"], json!([10, 11, 12, 13]));
    assert_eq!(found["ungrouped"], found["groups"][2]);
    assert_eq!(found["data_repair_reads"]["worst"], 5);
    assert_eq!(found["parity_repair_reads"]["worst"], 10);
}

#[test]
fn inspect_names_what_is_unprotected_or_unproven() {
    run("inspect matrix:k=3,rows=010001/010002")
        .exits(0)
        .says("one loss can be fatal")
        .says("unprotected     shard 1:");
    let zeros = run("inspect matrix:k=2,rows=0000 --json").exits(0).json();
    assert_eq!(zeros["unprotected"], json!([0, 1]));
    assert_eq!(zeros["data_repair_reads"], Value::Null);
    run("inspect matrix:k=2,rows=0000")
        .exits(0)
        .says("Layout: 0 groups");
    run("inspect rs:k=128,m=128,matrix=power")
        .exits(0)
        .says("no more is proven");
}

#[test]
fn inspect_keeps_the_text_of_a_large_code_short() {
    let long = format!("matrix:k=200,rows={}", "07".repeat(200));
    for spec in [&long, "rs:k=2048,m=2048"] {
        let text = run(&format!("inspect {spec}")).exits(0);
        assert!(text.stdout().lines().count() < 40);
        assert!(text.stdout().lines().all(|line| line.len() < 130));
    }
    assert_eq!(run(&format!("inspect {long} --json")).json()["spec"], long);
}

#[test]
fn design_recommends_additive_points_on_every_back_end() {
    let line = "design --data 48 --tolerate 4 --max-reads 13";
    let answer = run(line).exits(0).says("without GFNI");
    assert!(
        answer
            .stdout()
            .starts_with("lrc:k=48,groups=4,global=3,points=additive\n")
    );
    let on = |backend: &str| {
        let sandbox = Sandbox::new();
        Run::of(
            sandbox
                .command(line)
                .arg("--json")
                .env("CURVELRC_BACKEND", backend),
        )
    };
    let portable = on("portable").exits(0).json();
    assert_eq!(
        on(Code::new(DEFAULT).unwrap().backend().name()).json(),
        portable
    );
    on("abacus").exits(2).complains("CURVELRC_BACKEND");
}

#[test]
fn a_bad_spec_is_bad_usage() {
    run("inspect lrc:k=12,grups=2")
        .exits(2)
        .complains("k, groups, global, local");
    run("bench elliptic:q=13,a6=2,m=3")
        .exits(2)
        .complains("odd characteristic");
}

#[test]
fn design_finds_the_usual_code_and_says_that_a_line_wins() {
    let needs = "--data 12 --tolerate 3 --max-reads 7 --max-overhead 1.4";
    assert_eq!(design(needs)[0]["spec"], DEFAULT);
    assert_eq!(design("--data 12 --tolerate 3")[0]["spec"], DEFAULT);
    assert_eq!(
        design("--data 12 --tolerate 3 --max-reads 12")[0]["spec"],
        "rs:k=12,m=3"
    );
    assert_eq!(
        design("--data 12 --tolerate 3 --max-overhead 1.5")[0]["locality"],
        4
    );
    assert_eq!(design("--data 1 --tolerate 2")[0]["n"], 3);
    run(&format!("design {needs}"))
        .exits(0)
        .says("local parity    shards 12-13")
        .says("rs:k=12,m=3")
        .says("A line (lrc:) beats");
}

#[test]
fn every_design_meets_the_needs_and_the_least_storage_comes_first() {
    for (data, tolerate, reads) in [
        (4, 1, 2),
        (8, 6, 4),
        (20, 4, 5),
        (96, 6, 30),
        (200, 10, 3),
        (500, 12, 15),
    ] {
        let codes = design(&format!(
            "--data {data} --tolerate {tolerate} --max-reads {reads}"
        ));
        assert!(!codes.is_empty() && codes.is_sorted_by_key(|code| number(code, "/n")));
        for code in &codes {
            assert!(
                code["k"] == data && number(code, "/locality") <= reads,
                "{}",
                code["spec"]
            );
            assert!(
                number(code, "/distance/lower") > tolerate,
                "{}",
                code["spec"]
            );
        }
        assert!(codes.iter().any(|code| code["q"] == 256));
    }
}

#[test]
fn design_says_what_is_out_of_reach() {
    run("design --data 12 --tolerate 3 --max-reads 2 --max-overhead 1.4")
        .exits(2)
        .complains("at least 20 shards");
    run("design --data 12 --tolerate 3 --max-overhead 0.4")
        .exits(2)
        .complains("above 1");
    run("design --data 0 --tolerate 3")
        .exits(2)
        .complains("--data");
}

#[test]
fn bench_has_a_row_for_each_back_end() {
    let run = run("bench lrc:k=4,groups=2,global=1").exits(0);
    for backend in Backend::supported() {
        let rows = run
            .stdout()
            .lines()
            .filter(|row| row.split_whitespace().next() == Some(backend.name()));
        let rates: Vec<f64> = rows
            .flat_map(|row| row.split_whitespace().skip(1))
            .map(|rate| rate.parse().unwrap())
            .collect();
        assert_eq!(rates.len(), 6, "{backend}");
    }
}

#[test]
fn inspect_places_the_shards_on_domains() {
    run(&format!("inspect {DEFAULT} --domains 4"))
        .exits(0)
        .says("Placement on 4 failure domains")
        .says("any 1 domain may fail")
        .says("reads from 3 other domains");
    run(&format!("inspect {DEFAULT} --domains 3"))
        .exits(0)
        .says("the loss of one domain can lose the data");
    run(&format!("inspect {DEFAULT} --domains 0")).exits(2);

    let facts = run(&format!("inspect {DEFAULT} --domains 4 --json"));
    let facts = facts.exits(0).json();
    let placed = Code::new(DEFAULT).unwrap().place(4).unwrap();
    assert_eq!(facts["placement"]["domain_of"], json!(placed));
    assert_eq!(number(&facts, "/placement/tolerance/lower"), 1);
    assert_eq!(number(&facts, "/placement/further_shards/upper"), 0);
}

#[test]
fn design_finds_codes_that_survive_a_domain_or_says_how_many_would_do() {
    let found = design("--data 12 --domains 5 --tolerate-domains 1");
    for kind in ["lrc:", "rs:"] {
        let mut specs = found.iter().map(|code| code["spec"].as_str().unwrap());
        assert!(specs.any(|spec| spec.starts_with(kind)), "{kind}");
    }
    for facts in &found {
        let code = Code::new(facts["spec"].as_str().unwrap()).unwrap();
        let domain_of = facts["placement"]["domain_of"].as_array().unwrap();
        for domain in 0..5 {
            let lost = Vec::from_iter((0..code.shards()).filter(|&s| domain_of[s] == domain));
            assert_eq!(code.is_recoverable(&lost, &lost), Ok(true), "{code:?}");
        }
    }
    run("design --data 12 --domains 1 --tolerate-domains 1")
        .exits(2)
        .complains("2 domains would do");
}

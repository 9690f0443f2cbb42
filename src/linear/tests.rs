use super::*;

fn chain(blocks: &[[f64; 4]]) -> Solver {
    let sites = (0..blocks.len() as u32)
        .map(|i| Site {
            corner: [i, 0],
            side: 1,
            changing: false,
        })
        .collect();
    let mut solver = Solver::new(&Layout {
        sites,
        degree: 2,
        isolate_changing: false,
    });
    let mut system = System::new(blocks.len() + 1);
    blocks.iter().zip(0..).for_each(|(block, i)| {
        system.add(i as usize, &Block::new(block.to_vec(), false), [i, i + 1])
    });
    solver.factorise(system);
    solver
}

#[test]
fn a_zero_pivot_hands_over_to_the_pivoting_lu() {
    let mut blocks = [[2.0, -1.0, -1.0, 2.0]; 9];
    blocks[0][0] = 0.0;
    let mut solver = chain(&blocks);
    let mut x = [0.0; 10];
    // The row sums, so that the solution is all ones.
    solver
        .solve(&[-1.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 1.0], &mut x)
        .unwrap();
    assert!(
        solver.fell_back && x.iter().all(|x| (x - 1.0).abs() < 1e-12),
        "{x:?}"
    );
}

#[test]
fn a_singular_system_is_an_error() {
    assert!(
        chain(&[[0.0; 4]; 6])
            .solve(&[1.0; 7], &mut [0.0; 7])
            .is_err()
    );
}

#[test]
fn both_eigenvalue_methods_find_a_known_one() {
    // K v = Λ A v has Λ = 2/3 and 0 on the first two unknowns, and 5 on the third.
    let k = [[1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [0.0, 0.0, 10.0]];
    let a = [[2.0, -1.0, 0.0], [-1.0, 2.0, 0.0], [0.0, 0.0, 2.0]];
    assert!((greatest_eigenvalue(k.concat(), a.concat()).unwrap() - 5.0).abs() < 1e-9);
    let times_k = |v: &[f64]| {
        k.iter()
            .map(|row| row.iter().zip(v).map(|(a, b)| a * b).sum())
            .collect()
    };
    let found = lanczos(vec![1.0, 0.3, 0.01], times_k, |rhs| {
        Ok(solve_dense(&a.map(Vec::from), rhs))
    })
    .unwrap();
    assert!((found - 5.0).abs() < 1e-9);
}

#[test]
fn a_dense_system_with_ties_among_its_pivots_is_solved() {
    let entry = |i: usize, j: usize| match (i, j) {
        _ if i == j => 11.87 + if i < 2 { 3.0 } else { 0.0 },
        (2, 4) | (3, 5) => 4000.0,
        (4, 2) | (5, 3) => -4000.0,
        _ => 0.0,
    };
    let rows: Vec<Vec<f64>> = (0..6)
        .map(|i| (0..6).map(|j| entry(i, j)).collect())
        .collect();
    let sums: Vec<f64> = rows.iter().map(|row| row.iter().sum()).collect();
    assert!(
        super::solve_dense(&rows, &sums)
            .iter()
            .all(|x| (x - 1.0).abs() < 1e-12)
    );
}

//! The special functions against values computed with mpmath in 40 digits.

use prezzo_core_math::special::{
    NoncentralChiSquared, incomplete_gamma, ln_scaled_bessel_i, normal,
};

#[track_caller]
fn assert_relative(got: f64, exact: f64, tolerance: f64) {
    assert!((got / exact - 1.0).abs() <= tolerance, "{got:e} against {exact:e}");
}

#[test]
fn normal_tails_keep_their_relative_accuracy() {
    for (x, ln_cdf, mills) in [
        (-300.0, -45006.62273211866, 0.0033332962975307955),
        (-37.0, -689.0305855768906, 0.027007327965128336),
        (-12.0, -75.4106730015688, 0.08276628650136918),
        (-6.01, -20.798402577796026, 0.1621207186196775),
        (-5.9, -20.125799580203175, 0.1649915453003238),
        (-1.0, -1.8410216450092636, 0.6556795424187984),
        (0.5, -0.3689464152886564, 1.9640174953579939),
        (7.0, -1.279812543886654e-12, 109472425569.044),
    ] {
        assert_relative(normal::ln_cdf(x), ln_cdf, 2e-14);
        assert_relative(normal::mills_ratio(-x), mills, 2e-14);
    }
}

#[test]
fn the_normal_quantile_inverts_the_distribution() {
    for (x, probability) in [
        (-37.0, 5.725571222524577e-300),
        (-20.0, 2.7536241186062337e-89),
        (-8.0, 6.220960574271784e-16),
        (-3.0, 0.0013498980316300946),
        (-0.7, 0.24196365222307303),
        (-0.1, 0.460172162722971),
        (0.4, 0.6554217416103242),
        (1.5, 0.9331927987311419),
    ] {
        assert_relative(normal::quantile(probability), x, 4e-15);
    }
}

#[test]
fn incomplete_gamma_holds_in_both_tails() {
    for (shape, x, lower, upper) in [
        (0.01, 1e-20, 0.6345579205489967, 0.36544207945100327),
        (0.1, 1.2, 0.9823388407347204, 0.01766115926527955),
        (0.5, 3.0, 0.9856941215645704, 0.01430587843542964),
        (2.5, 3.6, 0.7938140802904441, 0.20618591970955588),
        (7.5, 60.0, 1.0, 1.8924849646375648e-18),
        (40.5, 41.6, 0.5884655563014036, 0.4115344436985963),
        (900.5, 902.0, 0.5243463465735831, 0.47565365342641686),
        (900.0, 700.0, 2.503655356763674e-13, 0.9999999999997496),
        (5000.0, 5100.0, 0.9206711189223811, 0.07932888107761897),
    ] {
        let tails = incomplete_gamma(shape, x);
        assert_relative(tails.lower, lower, 1e-13);
        assert_relative(tails.upper, upper, 1e-13);
    }
}

#[test]
fn scaled_bessel_holds_in_every_regime() {
    for (order, z, exact) in [
        (-0.7, 0.001, 4.223834560194448),
        (-0.7, 35.0, -2.700091516865592),
        (0.0, 2.0, -1.1760064585170438),
        (1.0, 29.9, -2.630625726925142),
        (1.0, 30.1, -2.633872831467421),
        (25.0, 17.0, -18.850017831098018),
        (31.0, 0.5, -121.56539568082594),
        (50.0, 10000.0, -5.649102208752032),
        (500.0, 300.0, -362.9058041136792),
        (2.5, 1000000000.0, -11.280571454677878),
    ] {
        assert_relative(ln_scaled_bessel_i(order, z), exact, 1e-14);
    }
}

#[test]
fn noncentral_chi_squared_holds_in_both_tails() {
    for (degrees, noncentrality, x, lower, upper, density) in [
        (0.3, 0.5, 1e-06, 0.09470462811731159, 0.9052953718826884, 14205.69833518583),
        (2.0, 10.0, 11.0, 0.4989604350833312, 0.5010395649166688, 0.06163263293598749),
        (4.0, 10.0, 200.0, 1.0, 2.261186669004628e-27, 8.765434311883716e-28),
        (3.0, 250.0, 40.0, 4.685487096510334e-22, 1.0, 3.61125686273558e-22),
        (3.0, 290.0, 300.0, 0.5920661723847486, 0.4079338276152515, 0.01122735463625325),
        (2.0, 310.0, 311.0, 0.49999391195683957, 0.5000060880431604, 0.011320088757611785),
        (2.0, 310.0, 900.0, 1.0, 1.8598726513964805e-35, 3.861202231078437e-36),
        (2.0, 500.0, 20.0, 3.222668380313205e-72, 1.0, 6.505917874647748e-72),
        (2.0, 500.0, 250.0, 2.420209988977866e-11, 0.9999999999757979, 5.148280607124693e-12),
        (400.0, 1.0, 380.0, 0.23261142979469707, 0.7673885702053029, 0.01116930206689956),
        (310.0, 1.0, 120.0, 8.93938721253974e-25, 1.0, 7.1371569613319195e-25),
        (100.0, 20000.0, 20500.0, 0.9205810065349009, 0.07941899346509902, 0.0005169388087019345),
    ] {
        let law = NoncentralChiSquared::new(degrees, noncentrality);
        assert_relative(law.tails(x).lower, lower, 2e-13);
        assert_relative(law.tails(x).upper, upper, 2e-13);
        assert_relative(law.pdf(x), density, 1e-12);
    }
}

#[test]
fn a_huge_noncentrality_gives_the_square_of_a_normal() {
    let mean = 3e12;
    for z in [-8.0, -0.3, 0.0, 2.0] {
        let excess = z * (2.0 * mean + z);
        let tails = NoncentralChiSquared::new(1.0, mean * mean)
            .tails_with_excess(mean * mean + excess, excess);
        assert_relative(tails.lower, normal::cdf(z), 1e-13);
    }
}

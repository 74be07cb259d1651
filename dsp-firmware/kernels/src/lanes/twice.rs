//! Two vectors as one. Their instructions interleave, which hides a long chain's latency.

use super::Lanes;

macro_rules! on_both {
    ($(fn $method:ident($($other:ident),*);)+) => {$(
        #[inline(always)]
        fn $method(self $(, $other: Self)*) -> Self {
            (self.0.$method($($other.0),*), self.1.$method($($other.1),*))
        }
    )+};
}

impl<L: Lanes> Lanes for (L, L) {
    const COUNT: usize = 2 * L::COUNT;

    #[inline(always)]
    fn splat(value: i32) -> Self {
        (L::splat(value), L::splat(value))
    }
    #[inline(always)]
    fn load(numbers: &[i32]) -> Self {
        let (first, second) = numbers[..Self::COUNT].split_at(L::COUNT);
        (L::load(first), L::load(second))
    }
    #[inline(always)]
    fn load_pairs(samples: &[[i32; 2]]) -> (Self, Self) {
        let (first, second) = samples[..Self::COUNT].split_at(L::COUNT);
        let (first, second) = (L::load_pairs(first), L::load_pairs(second));
        ((first.0, second.0), (first.1, second.1))
    }
    #[inline(always)]
    fn load_powers(samples: &[[i16; 2]]) -> Self {
        let (first, second) = samples[..Self::COUNT].split_at(L::COUNT);
        (L::load_powers(first), L::load_powers(second))
    }
    #[inline(always)]
    fn store(self, numbers: &mut [i32]) {
        let (first, second) = numbers[..Self::COUNT].split_at_mut(L::COUNT);
        self.0.store(first);
        self.1.store(second);
    }
    #[inline(always)]
    fn look_up(self, table: &[i32; 8]) -> Self {
        (self.0.look_up(table), self.1.look_up(table))
    }

    on_both! {
        fn abs();
        fn leading_zeros();
        fn add(other);
        fn sub(other);
        fn and(other);
        fn or(other);
        fn min_unsigned(other);
        fn max_unsigned(other);
        fn shl(bits);
        fn shr_unsigned(bits);
        fn shr(bits);
        fn mul_high(other);
        fn mul_low(other);
        fn mul_tops(other);
        fn if_negative(then, otherwise);
    }
}

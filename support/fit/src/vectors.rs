//! Arithmetic on lists of numbers, where the fit spends its time. The order of each sum is fixed.

/// The scalar product. Four partial sums need not wait for each other.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((left, rest), (right, others)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let add = |sums: [f64; 4], (a, b): (&[f64; 4], &[f64; 4])| {
        std::array::from_fn(|k| sums[k] + a[k] * b[k])
    };
    let sums = left.iter().zip(right).fold([0.0; 4], add);
    rest.iter()
        .zip(others)
        .fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}

/// `from −= factor · vector`.
pub fn subtract(from: &mut [f64], factor: f64, vector: &[f64]) {
    from.iter_mut().zip(vector).for_each(|(value, part)| *value -= factor * part);
}

/// Takes from `vector` its parts along the orthonormal `normals`.
pub fn remove(vector: &mut [f64], normals: &[Vec<f64>]) {
    for normal in normals {
        subtract(vector, dot(vector, normal), normal);
    }
}

/// `orthonormal`, followed by orthonormal vectors that span what `vectors` add to them.
pub fn extended(
    mut orthonormal: Vec<Vec<f64>>,
    vectors: impl IntoIterator<Item = Vec<f64>>,
) -> Vec<Vec<f64>> {
    /// A vector with less than this left beside the others is one of their combinations.
    const DEPENDENT: f64 = 1e-6;
    for mut vector in vectors {
        remove(&mut vector, &orthonormal);
        let length = dot(&vector, &vector).sqrt();
        if length > DEPENDENT {
            // A second round removes what the rounding of the first has left.
            vector.iter_mut().for_each(|part| *part /= length);
            remove(&mut vector, &orthonormal);
            orthonormal.push(vector);
        }
    }
    orthonormal
}

/// The lower half of `Σ v vᵀ` over the `vectors`, which lie one after another and have this `length`.
pub fn add_squares(lower: &mut [Vec<f64>], vectors: &[f64], length: usize) {
    // Four at a time save most loads and stores of the sums.
    let mut fours = vectors.chunks_exact(4 * length);
    for four in &mut fours {
        let [a, b, c, d] = std::array::from_fn(|k| &four[k * length..][..length]);
        for (k, row) in lower.iter_mut().enumerate() {
            let (a, b, c, d, row) = (&a[..=k], &b[..=k], &c[..=k], &d[..=k], &mut row[..=k]);
            for j in 0..row.len() {
                row[j] += (a[k] * a[j] + b[k] * b[j]) + (c[k] * c[j] + d[k] * d[j]);
            }
        }
    }
    for vector in fours.remainder().chunks(length) {
        lower.iter_mut().zip(vector).for_each(|(row, part)| subtract(row, -part, vector));
    }
}

//! Groups points into the regions that they come from.

use super::mixture::shift;
use crate::solver::tuning::sampling as tuning;

/// A centre, and the number of points that it is the mean of.
type Cluster = (Vec<f64>, f64);

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

/// The place of the nearest centre, and the squared distance to it.
fn nearest(clusters: &[Cluster], point: &[f64]) -> (usize, f64) {
    let distances = clusters.iter().map(|cluster| squared_distance(&cluster.0, point));
    distances.enumerate().fold((0, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a })
}

/// The centres of the regions: k-means, seeded farthest first so that each region gets one, with those that lie
/// close together merged.
pub(super) fn centres(points: &[&[f64]]) -> Vec<Vec<f64>> {
    let mut clusters: Vec<Cluster> = Vec::new();
    while clusters.len() < tuning::MOST_CLUSTERS.min(points.len()) {
        let distances = points.iter().map(|point| (point, nearest(&clusters, point).1));
        let farthest = distances.max_by(|a, b| a.1.total_cmp(&b.1));
        clusters.extend(farthest.map(|farthest| (farthest.0.to_vec(), 1.0)));
    }
    for _ in 0..tuning::CLUSTER_ROUNDS {
        let mut moved: Vec<Cluster> = clusters.iter().map(|old| (old.0.clone(), 0.0)).collect();
        points.iter().for_each(|point| absorb(&mut moved[nearest(&clusters, point).0], point, 1.0));
        moved.retain(|cluster| cluster.1 > 0.0);
        clusters = moved;
    }
    while let Some((kept, merged)) = closest_pair(&clusters) {
        let (centre, count) = clusters.remove(merged);
        absorb(&mut clusters[kept], &centre, count);
    }
    clusters.into_iter().map(|cluster| cluster.0).collect()
}

/// Adds `count` points whose mean is `centre`.
fn absorb(cluster: &mut Cluster, centre: &[f64], count: f64) {
    cluster.1 += count;
    let share = count / cluster.1;
    cluster.0.iter_mut().for_each(|z| *z *= 1.0 - share);
    shift(&mut cluster.0, centre, share);
}

/// The two clusters that are closest, the earlier first, if they could be one.
fn closest_pair(clusters: &[Cluster]) -> Option<(usize, usize)> {
    let pairs = (0..clusters.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    let gaps = pairs.map(|(i, j)| (i, j, squared_distance(&clusters[i].0, &clusters[j].0)));
    let (i, j, gap) = gaps.min_by(|a, b| a.2.total_cmp(&b.2))?;
    (gap < tuning::MERGE_DISTANCE.powi(2)).then_some((i, j))
}

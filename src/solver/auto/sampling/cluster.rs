//! Groups points into the regions that they come from, by k-means with farthest-first seeding.

use super::mixture::shift;

/// The most clusters: enough for the faces of a shell, while a weight stays cheap.
const MOST_CLUSTERS: usize = 12;
/// The rounds of k-means. The refit of the mixture finishes the job.
const ROUNDS: usize = 4;
/// Centres nearer than this are merged. The parts of one unit normal come out up to about 2.3 apart.
const MERGE_DISTANCE: f64 = 2.5;

/// A centre, and the number of points that it is the mean of.
type Centroid = (Vec<f64>, f64);

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

/// The place of the nearest centre, and the squared distance to it.
fn nearest(clusters: &[Centroid], point: &[f64]) -> (usize, f64) {
    let distances = clusters.iter().map(|cluster| squared_distance(&cluster.0, point));
    distances.enumerate().fold((0, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a })
}

/// The centres of the regions. Seeding with the farthest point gives each region one, and those that lie close together
/// are then merged.
pub(super) fn centres(points: &[&[f64]]) -> Vec<Vec<f64>> {
    let mut clusters: Vec<Centroid> = Vec::new();
    while clusters.len() < MOST_CLUSTERS.min(points.len()) {
        let distances = points.iter().map(|point| (point, nearest(&clusters, point).1));
        let farthest = distances.max_by(|a, b| a.1.total_cmp(&b.1));
        clusters.extend(farthest.map(|farthest| (farthest.0.to_vec(), 1.0)));
    }
    for _ in 0..ROUNDS {
        let mut moved: Vec<Centroid> = clusters.iter().map(|old| (old.0.clone(), 0.0)).collect();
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
fn absorb(cluster: &mut Centroid, centre: &[f64], count: f64) {
    cluster.1 += count;
    let share = count / cluster.1;
    cluster.0.iter_mut().for_each(|z| *z *= 1.0 - share);
    shift(&mut cluster.0, centre, share);
}

/// The two clusters that are closest, the earlier first, if they could be one.
fn closest_pair(clusters: &[Centroid]) -> Option<(usize, usize)> {
    let pairs = (0..clusters.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    let gaps = pairs.map(|(i, j)| (i, j, squared_distance(&clusters[i].0, &clusters[j].0)));
    let (i, j, gap) = gaps.min_by(|a, b| a.2.total_cmp(&b.2))?;
    (gap < MERGE_DISTANCE.powi(2)).then_some((i, j))
}

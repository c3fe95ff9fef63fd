% Writes the octave_* samples, with Octave 7.3. Run it in this folder.
save_header_format_string('# Created by Octave');
h = reshape(1:24, 2, 3, 4) * (3e-6 + 4e-6i);
note = sprintf('two lines\n# name: h');
scale = 2; f = @(x) scale * x;
run.remark = 'Zürich'; run.result.h = h;
loss = [90 Inf 110; 95 105 NA];
flat = h(:, :, 1);
whole = int16([90 100 110; 95 105 115]);
for k = 1:2, for m = 1:3, links{k, m} = squeeze(h(k, m, :)); end, end
for m = 1:3, station(m).h = squeeze(h(:, m, :)); end
for m = 1:3, for k = 1:2
  DeepMIMO_dataset{m}.user{k}.channel = h(k, m, :);
  DeepMIMO_dataset{m}.user{k}.loc = [k m 0];
end, end
user_names = {'Ana', 'Bo'}; rrh_names = ['north'; 'east '; 'south'];
p_dbm = 20:5:30; few = sparse([0 1e-9; 2e-9 0]); own = 1e-9 * eye(2); none = []; on = true(2);
names = {'h', 'note', 'run', 'loss', 'flat', 'whole', 'links', 'DeepMIMO_dataset', ...
         'user_names', 'rrh_names', 'p_dbm', 'few', 'own', 'none', 'on'};
save('-text', 'octave_text.mat', 'f', names{:}, 'station');
save('-v7', 'octave_v7.mat', names{:}, 'station');
save('-hdf5', 'octave_hdf5.h5', names{1:7}, names{9:end});
save('-v4', 'octave_v4.mat', 'flat');
save('-ascii', 'octave_ascii.txt', 'loss');
save('-binary', 'octave_binary.mat', 'flat');
dlmwrite('octave_complex.csv', flat);
